/* The piecewise parabolic method of Colella and Woodward, without steepening or flattening.
   Each parabola is averaged over what reaches a face in one step, at the speed of the zone's
   mean, and Godunov's flux joins the two sides. That tracing makes it second order. */
#include "harness.h"

#define NG 3

static double c1, c2;

static double fluxfn(double q) { return (c1 + c2 * q) * q; } // flux
static double charspeed(double q) { return c1 + 2.0 * c2 * q; } // wave-speed step-size

static double godunov(double ql, double qr)
{
    if (charspeed(ql) < 0.0 && charspeed(qr) > 0.0) // entropy-fix
        return fluxfn(-c1 / (2.0 * c2)); // entropy-fix
    return charspeed(0.5 * (ql + qr)) > 0.0 ? fluxfn(ql) : fluxfn(qr); // flux wave-speed
}

static double delta_m(const double *q)
{
    double dl = q[0] - q[-1], dr = q[1] - q[0]; // reconstruction
    if (dl * dr <= 0.0) return 0.0; // reconstruction
    double cap = 2.0 * fmin(fabs(dl), fabs(dr)); // reconstruction
    return copysign(fmin(0.5 * fabs(dl + dr), cap), dr); // reconstruction
}

double advance(double *q, int nz, double dx, double a, double b, int periodic, double time,
               double tstop)
{
    double *dq = new_array(), *edge = new_array(), *flx = new_array();
    double *qminus = new_array(), *qplus = new_array();
    c1 = a;
    c2 = b;
    while (time < tstop) { // clock
        if (must_stop()) break;
        for (int g = 1; g <= NG; g++) { // ends
            q[-g] = periodic ? q[nz - g] : q[0]; // ends
            q[nz - 1 + g] = periodic ? q[g - 1] : q[nz - 1]; // ends
        }
        double cmax = 1e-30; // step-size
        for (int i = 0; i < nz; i++) // ends
            cmax = fmax(cmax, fabs(charspeed(q[i]))); // step-size
        double dt = fmin(0.8 * dx / cmax, tstop - time); // step-size clock

        for (int i = -2; i < nz + 2; i++) // ends
            dq[i] = delta_m(q + i); // reconstruction
        for (int i = -1; i < nz + 2; i++) // ends
            edge[i] = 0.5 * (q[i - 1] + q[i]) - (dq[i] - dq[i - 1]) / 6.0; // reconstruction
        for (int i = -1; i < nz + 1; i++) { // ends
            double al = edge[i] - q[i], ar = edge[i + 1] - q[i]; // reconstruction
            if (al * ar >= 0.0) al = ar = 0.0; // reconstruction
            else if (fabs(al) > 2.0 * fabs(ar)) al = -2.0 * ar; // reconstruction
            else if (fabs(ar) > 2.0 * fabs(al)) ar = -2.0 * al; // reconstruction
            double da = ar - al, a6 = -3.0 * (al + ar); // reconstruction
            double sigma = charspeed(q[i]) * dt / dx; // stage
            double sp = fmax(sigma, 0.0), sm = fmax(-sigma, 0.0); // stage
            qplus[i] = q[i] + ar - 0.5 * sp * (da - (1.0 - 2.0 * sp / 3.0) * a6); // stage
            qminus[i] = q[i] + al + 0.5 * sm * (da + (1.0 - 2.0 * sm / 3.0) * a6); // stage
        }
        for (int i = 0; i < nz + 1; i++) // ends
            flx[i] = godunov(qplus[i - 1], qminus[i]); // flux
        for (int i = 0; i < nz; i++) // ends
            q[i] += dt / dx * (flx[i] - flx[i + 1]); // update
        time += dt; // clock
    }
    return time;
}
