/* GFORCE of Toro and Titarev: the Lax-Wendroff flux with the weight 1 / (1 + Courant number), the
   most that is monotone, and the Lax-Friedrichs flux with the rest. One sweep, in place. */
#include "harness.h"

static const double CFL = 0.82; // step-size

typedef struct { double lin, quad; } Law;

static double f(Law law, double v)
{
    return (law.lin + law.quad * v) * v; // flux
}

static double df(Law law, double v)
{
    return law.lin + 2.0 * law.quad * v; // step-size wave-speed
}

static double gforce(Law law, double vl, double vr, double lambda, double omega)
{
    double fl = f(law, vl), fr = f(law, vr); // flux
    double v_lw = (vl + vr - lambda * (fr - fl)) / 2.0; // flux
    double f_lf = (fl + fr - (vr - vl) / lambda) / 2.0; // flux
    return omega * f(law, v_lw) + (1.0 - omega) * f_lf; // flux
}

double advance(double *v, int m, double dx, double a, double b, int periodic, double t0,
               double t1)
{
    Law law = {a, b};
    double remaining = t1 - t0; // clock
    while (remaining > 0.0 && !must_stop()) { // clock
        double smax = fabs(df(law, v[0])); // step-size wave-speed
        for (int i = 1; i < m; i++) // ends
            smax = fmax(smax, fabs(df(law, v[i]))); // step-size wave-speed

        /* The last two steps share what is left: a very short one would smear as much. */
        double dt = remaining; // step-size clock
        if (smax * remaining > 2.0 * CFL * dx) // step-size
            dt = CFL * dx / smax; // step-size
        else if (smax * remaining > CFL * dx) // step-size
            dt = 0.5 * remaining; // step-size clock
        double lambda = dt / dx; // update
        double omega = 1.0 / (1.0 + lambda * smax); // wave-speed

        double before = periodic ? v[m - 1] : v[0]; // ends
        double after = periodic ? v[0] : v[m - 1]; // ends
        double in = gforce(law, before, v[0], lambda, omega); // ends flux
        for (int i = 0; i < m; i++) { // ends
            double right = i < m - 1 ? v[i + 1] : after; // ends
            double out = gforce(law, v[i], right, lambda, omega); // flux
            v[i] += lambda * (in - out); // update
            in = out; // update
        }
        remaining -= dt; // clock
    }
    return t1 - remaining; // clock
}
