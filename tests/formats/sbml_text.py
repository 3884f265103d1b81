"""Small SBML files for the tests, with formulas in libsbml's own notation."""

import libsbml


def math(formula):
    settings = libsbml.L3ParserSettings()
    settings.setParseUnits(False)
    text = libsbml.writeMathMLToString(libsbml.parseL3FormulaWithSettings(formula, settings))
    return text.partition("?>")[2].replace("<ci> own_pi </ci>", "<ci> pi </ci>")


def species(id, start, home="c", **flags):
    """`start` is an attribute, such as initialAmount="1"."""
    flags = {"hasOnlySubstanceUnits": False, "boundaryCondition": False, "constant": False} | flags
    attributes = " ".join(f'{name}="{str(value).lower()}"' for name, value in flags.items())
    return f'<species id="{id}" compartment="{home}" {start} {attributes}/>'


def compartment(id="c", size=1, constant="true"):
    return f'<compartment id="{id}" size="{size}" spatialDimensions="3" constant="{constant}"/>'


def parameters(**values):
    return "".join(
        f'<parameter id="{id}" value="{x}" constant="false"/>' for id, x in values.items()
    )


def reaction(id, takes, makes, law, **local):
    def side(name, counts):
        reference = '<speciesReference species="{}" stoichiometry="{}" constant="true"/>'
        each = "".join(reference.format(*pair) for pair in counts.items())
        return f"<listOf{name}>{each}</listOf{name}>" * bool(counts)

    own = "".join(f'<localParameter id="{name}" value="{x}"/>' for name, x in local.items())
    own = f"<listOfLocalParameters>{own}</listOfLocalParameters>" * bool(local)
    body = side("Reactants", takes) + side("Products", makes)
    body += f"<kineticLaw>{math(law)}{own}</kineticLaw>"
    return f'<reaction id="{id}" reversible="false">{body}</reaction>'


def rule(kind, variable, formula):
    return f'<{kind}Rule variable="{variable}">{math(formula)}</{kind}Rule>'


def event(trigger, changes, more="", initially="true"):
    each = "".join(
        f'<eventAssignment variable="{id}">{math(formula)}</eventAssignment>'
        for id, formula in changes.items()
    )
    when = f'<trigger initialValue="{initially}" persistent="true">{math(trigger)}</trigger>'
    body = f"{when}{more}<listOfEventAssignments>{each}</listOfEventAssignments>"
    return f'<event useValuesFromTriggerTime="true">{body}</event>'


def document(attributes="", **lists):
    """Each keyword names a list, as `Species` does `listOfSpecies`."""
    body = "\n".join(f"<listOf{name}>{part}</listOf{name}>" for name, part in lists.items())
    namespace = "http://www.sbml.org/sbml/level3/version2/core"
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<sbml xmlns="{namespace}" level="3" version="2" {attributes}>\n'
        f"<model>\n{body}\n</model></sbml>"
    )
