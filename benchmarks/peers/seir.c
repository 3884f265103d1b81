/* The limit: rk4 on the SEIR model by hand, 64 members side by side, every rate a variable. */
#define LANES 64

#define RATES(S, E, I, R, dS, dE, dI, dR)                  \
    double dS, dE, dI, dR;                                 \
    {                                                      \
        double new = beta[i] * S * I / (S + E + I + R);    \
        dS = births - new - mu * S;                        \
        dE = new - (k + mu) * E;                           \
        dI = k * E - (r + mu + d) * I;                     \
        dR = r * I - mu * R;                               \
    }

void solve(long members, long steps, double h, const double *p, const double *betas, double *out) {
    const double births = p[0], mu = p[1], k = p[2], r = p[3], d = p[4];
    for (long first = 0; first < members; first += LANES) {
        double s[LANES], e[LANES], n[LANES], q[LANES], beta[LANES];
        for (int i = 0; i < LANES; i++) {
            s[i] = 990, e[i] = 0, n[i] = 10, q[i] = 0;
            beta[i] = betas[first + i < members ? first + i : first];
        }
        for (long step = 0; step < steps; step++)
            for (int i = 0; i < LANES; i++) {
                double S = s[i], E = e[i], I = n[i], R = q[i];
                RATES(S, E, I, R, a0, a1, a2, a3)
                RATES((S + h / 2 * a0), (E + h / 2 * a1), (I + h / 2 * a2), (R + h / 2 * a3), b0, b1, b2, b3)
                RATES((S + h / 2 * b0), (E + h / 2 * b1), (I + h / 2 * b2), (R + h / 2 * b3), c0, c1, c2, c3)
                RATES((S + h * c0), (E + h * c1), (I + h * c2), (R + h * c3), d0, d1, d2, d3)
                s[i] = S + h / 6 * (a0 + 2 * b0 + 2 * c0 + d0);
                e[i] = E + h / 6 * (a1 + 2 * b1 + 2 * c1 + d1);
                n[i] = I + h / 6 * (a2 + 2 * b2 + 2 * c2 + d2);
                q[i] = R + h / 6 * (a3 + 2 * b3 + 2 * c3 + d3);
            }
        for (int i = 0; i < LANES && first + i < members; i++) {
            double *row = out + 4 * (first + i);
            row[0] = s[i], row[1] = e[i], row[2] = n[i], row[3] = q[i];
        }
    }
}
