/* Flux-corrected transport after Boris and Book: a step with Rusanov's flux, then as much of the
   difference to Richtmyer's two-step Lax-Wendroff flux as keeps each cell within its neighbours.
   Two cells may still cross, so the total variation can rise.
   Face j is on the left of cell j. */
#include "harness.h"

static void halo(double *r, int nc, int cyclic)
{
    for (int d = 1; d <= 2; ++d) { // ends
        r[-d] = cyclic ? r[nc - d] : *r; // ends
        r[nc + d - 1] = cyclic ? r[d - 1] : r[nc - 1]; // ends
    }
}

/* The antidiffusion `raw`, cut so that it exceeds neither of the jumps next to its face. */
static double clip(double raw, double jump_l, double jump_r)
{
    double sgn = raw < 0.0 ? -1.0 : 1.0; // reconstruction
    double room = fmin(sgn * jump_l, sgn * jump_r); // reconstruction
    return sgn * fmax(0.0, fmin(fabs(raw), room)); // reconstruction
}

double advance(double *rho, int nc, double dx, double a, double b, int cyclic, double t0, double t1)
{
    double *low = new_array(), *anti = new_array(), *rtd = new_array();
    double elapsed = 0.0, period = t1 - t0; // clock
    while (elapsed < period) { // clock
        if (must_stop()) break;
        double vmin = 0.0, vmax = 1e-16; // step-size
        for (int j = 0; j < nc; ++j) { // ends
            double v = a + 2.0 * b * rho[j]; // step-size
            vmin = fmin(vmin, v), vmax = fmax(vmax, v); // step-size
        }
        double dt = 0.65 * dx / fmax(vmax, -vmin); // step-size
        if (elapsed + dt > period) dt = period - elapsed; // step-size clock
        double eps = dt / dx; // update

        /* Transport and diffuse. */
        halo(rho, nc, cyclic);
        for (int j = 0; j <= nc; ++j) { // ends
            double rl = rho[j - 1], rr = rho[j]; // flux
            double fl = (a + b * rl) * rl, fr = (a + b * rr) * rr; // flux
            double vel = fabs(a + b * (rl + rr)) + fabs(b * (rr - rl)); // wave-speed
            double half = 0.5 * (rl + rr - eps * (fr - fl)); // stage
            low[j] = 0.5 * (fl + fr - vel * (rr - rl)); // flux
            anti[j] = eps * ((a + b * half) * half - low[j]); // flux
        }
        for (int j = 0; j < nc; ++j) // ends
            rtd[j] = rho[j] - eps * (low[j + 1] - low[j]); // update

        /* Antidiffuse. */
        halo(rtd, nc, cyclic);
        for (int j = 0; j <= nc; ++j) // ends
            anti[j] = clip(anti[j], rtd[j - 1] - rtd[j - 2], rtd[j + 1] - rtd[j]); // reconstruction
        for (int j = 0; j < nc; ++j) // ends
            rho[j] = rtd[j] + anti[j] - anti[j + 1]; // update
        elapsed += dt; // clock
    }
    return t0 + elapsed; // clock
}
