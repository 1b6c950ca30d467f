/* Fromm's scheme with van Leer's monotonicity limit on the central slope. The states at the faces
   are traced half a step along the characteristics and meet in an exact Riemann solver. */
#include "harness.h"

#define NG 2

static void fill_ghosts(double *s, int nx, int periodic)
{
    for (int g = 1; g <= NG; g++) { // ends
        s[-g] = periodic ? s[nx - g] : s[0]; // ends
        s[nx - 1 + g] = periodic ? s[g - 1] : s[nx - 1]; // ends
    }
}

static double limited_slope(const double *s)
{
    double dlft = s[0] - s[-1]; // reconstruction
    double drgt = s[1] - s[0]; // reconstruction
    if (dlft * drgt <= 0.0) return 0.0; // reconstruction
    double dcen = 0.5 * (dlft + drgt); // reconstruction
    double dlim = 2.0 * fmin(fabs(dlft), fabs(drgt)); // reconstruction
    return copysign(fmin(fabs(dcen), dlim), dcen); // reconstruction
}

static double edge_state(double sl, double sr, double a, double b)
{
    double cl = a + 2.0 * b * sl, cr = a + 2.0 * b * sr; // wave-speed
    if (cl >= cr) // wave-speed
        return cl + cr > 0.0 ? sl : sr; // wave-speed
    if (cl >= 0.0) return sl; // wave-speed entropy-fix
    if (cr <= 0.0) return sr; // wave-speed entropy-fix
    return sl + (sr - sl) * cl / (cl - cr); // entropy-fix
}

double advance(double *s, int nx, double dx, double a, double b, int periodic, double time,
               double tstop)
{
    double *slo = new_array(), *shi = new_array(), *flx = new_array();
    const double slack = 1e-14 * tstop; // clock
    while (tstop - time > slack) { // clock
        if (must_stop()) break;
        double dt = tstop - time; // step-size clock
        for (int i = 0; i < nx; i++) { // ends
            double vel = fabs(a + 2.0 * b * s[i]); // step-size
            if (vel * dt > 0.75 * dx) dt = 0.75 * dx / vel; // step-size
        }
        double dtdx = dt / dx; // update

        fill_ghosts(s, nx, periodic);
        for (int i = -1; i <= nx; i++) { // ends
            double ds = limited_slope(&s[i]); // reconstruction
            double nu = dtdx * (a + 2.0 * b * s[i]); // stage
            slo[i] = s[i] - 0.5 * (1.0 + nu) * ds; // reconstruction stage
            shi[i] = s[i] + 0.5 * (1.0 - nu) * ds; // reconstruction stage
        }
        for (int i = 0; i <= nx; i++) { // ends
            double se = edge_state(shi[i - 1], slo[i], a, b); // flux
            flx[i] = a * se + b * se * se; // flux
        }
        for (int i = 0; i < nx; i++) // ends
            s[i] += dtdx * (flx[i] - flx[i + 1]); // update
        time += dt; // clock
    }
    return time;
}
