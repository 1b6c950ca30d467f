/* Wave propagation in LeVeque's form: fluctuations, split at the sonic point in a transonic fan,
   and corrections from waves limited by minmod. Cells count from 1; face i is left of cell i. */
#include "harness.h"

static double limited(double own, double upwind)
{
    if (own * upwind <= 0.0) return 0.0; // reconstruction
    return own * fmin(1.0, upwind / own); // reconstruction
}

double advance(double *cells, int mx, double dx, double a, double b, int periodic, double time,
               double tout)
{
    double *q = cells - 1, *wave = new_array(), *s = new_array();
    double *amdq = new_array(), *apdq = new_array(), *fadd = new_array();
    while (time < tout) { // clock
        if (must_stop()) break;
        for (int ibc = 1; ibc <= 2; ibc++) { // ends
            q[1 - ibc] = periodic ? q[mx + 1 - ibc] : q[1]; // ends
            q[mx + ibc] = periodic ? q[ibc] : q[mx]; // ends
        }

        double smax = 1e-15; // step-size
        for (int i = 0; i <= mx + 2; i++) { // ends
            double sl = a + 2.0 * b * q[i - 1], sr = a + 2.0 * b * q[i]; // wave-speed step-size
            wave[i] = q[i] - q[i - 1]; // flux
            s[i] = 0.5 * (sl + sr); // wave-speed
            amdq[i] = fmin(s[i], 0.0) * wave[i]; // flux
            apdq[i] = fmax(s[i], 0.0) * wave[i]; // flux
            if (sl < 0.0 && sr > 0.0) { // entropy-fix
                double qsonic = -a / (2.0 * b); // entropy-fix
                amdq[i] = 0.5 * sl * (qsonic - q[i - 1]); // entropy-fix
                apdq[i] = 0.5 * sr * (q[i] - qsonic); // entropy-fix
            }
            smax = fmax(smax, fabs(sr)); // step-size
        }

        double dt = 0.85 * dx / smax; // step-size
        double tnew = time + dt; // clock
        if (tnew > tout) dt = tout - time, tnew = tout; // step-size clock
        double dtdx = dt / dx; // update

        for (int i = 1; i <= mx + 1; i++) { // ends
            double upwind = s[i] > 0.0 ? wave[i - 1] : wave[i + 1]; // reconstruction
            double weight = 0.5 * fabs(s[i]) * (1.0 - dtdx * fabs(s[i])); // flux
            fadd[i] = weight * limited(wave[i], upwind); // flux
        }
        for (int i = 1; i <= mx; i++) // ends
            q[i] -= dtdx * (apdq[i] + amdq[i + 1] + fadd[i + 1] - fadd[i]); // update
        time = tnew;
    }
    return time;
}
