"""The operations of `formulas/tables.py`, as functions of the address of a table's data."""

FUNCTIONS = """
define internal double @lookup.row(ptr %times, i64 %count, double %t) #0 {
start:
  br label %search
search:
  %low = phi i64 [0, %start], [%raised, %halve]
  %high = phi i64 [%count, %start], [%lowered, %halve]
  %is_open = icmp slt i64 %low, %high
  br i1 %is_open, label %halve, label %found
halve:
  %sum = add i64 %low, %high
  %middle = lshr i64 %sum, 1
  %address = getelementptr double, ptr %times, i64 %middle
  %time = load double, ptr %address
  %has_passed = fcmp ole double %time, %t
  %next = add i64 %middle, 1
  %raised = select i1 %has_passed, i64 %next, i64 %low
  %lowered = select i1 %has_passed, i64 %high, i64 %middle
  br label %search
found:
  %row = sitofp i64 %low to double
  ret double %row
}

define internal double @lookup.entry(ptr %entries, i64 %count, double %row) #0 {
  %at = fptosi double %row to i64
  %address = getelementptr double, ptr %entries, i64 %at
  %entry = load double, ptr %address
  ret double %entry
}

define internal double @lookup.line(ptr %lines, i64 %count, double %row, double %t) #0 {
  %at = fptosi double %row to i64
  %address = getelementptr [4 x double], ptr %lines, i64 %at
  %line = load [4 x double], ptr %address, align 8
  %time = extractvalue [4 x double] %line, 0
  %first = extractvalue [4 x double] %line, 1
  %slope = extractvalue [4 x double] %line, 2
  %lowest = extractvalue [4 x double] %line, 3
  %since = fsub double %t, %time
  %rise = fmul double %slope, %since
  %value = fadd double %first, %rise
  %is_below = fcmp olt double %value, %lowest
  %bounded = select i1 %is_below, double %lowest, double %value
  ret double %bounded
}
"""
