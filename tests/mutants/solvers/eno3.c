/*
 * Third-order ENO reconstruction from cell averages, with Shu's table of coefficients,
 * the local Lax-Friedrichs flux, and the three-stage TVD Runge-Kutta method of Shu and Osher.
 * Stencils that switch cost it part of an order on nonlinear problems, so it promises two.
 */
#include "harness.h"

/* Six times the weights of a stencil that starts r cells to the left. Row r gives the value at
   the cell's left face, and row r + 1 the value at its right face. */
static const double crj[4][3] = {
    {11.0, -7.0, 2.0}, // reconstruction
    {2.0, 5.0, -1.0}, // reconstruction
    {-1.0, 5.0, 2.0}, // reconstruction
    {2.0, -7.0, 11.0}, // reconstruction
};
static const double keep[3] = {0.0, 0.75, 1.0 / 3.0}; // stage

static double combine(const double *c, const double *v)
{
    return (c[0] * v[0] + c[1] * v[1] + c[2] * v[2]) / 6.0; // reconstruction
}

static void reconstruct(double *v, double *vl, double *vr, int n, int periodic)
{
    for (int i = 0; i < 3; i++) { // ends
        v[-1 - i] = v[periodic ? n - 1 - i : 0]; // ends
        v[n + i] = v[periodic ? i : n - 1]; // ends
    }
    for (int i = -1; i <= n; i++) { // ends
        int r = fabs(v[i] - v[i - 1]) < fabs(v[i + 1] - v[i]); // reconstruction
        const double *s = r ? &v[i - 1] : &v[i]; // reconstruction
        double d2l = s[-1] - 2.0 * s[0] + s[1]; // reconstruction
        double d2r = s[0] - 2.0 * s[1] + s[2]; // reconstruction
        if (fabs(d2l) < fabs(d2r)) // reconstruction
            r++, s--;
        const double *left = crj[r], *right = crj[r + 1];
        vl[i] = combine(left, s);
        vr[i] = combine(right, s);
    }
}

static double llf(double um, double up, double a, double b)
{
    double alpha = fmax(fabs(a + 2.0 * b * um), fabs(a + 2.0 * b * up)); // wave-speed
    double sum = a * (um + up) + b * (um * um + up * up); // flux
    return 0.5 * (sum - alpha * (up - um)); // flux
}

double advance(double *v, int n, double dx, double a, double b, int periodic, double t, double tf)
{
    double *v0 = new_array(), *vl = new_array(), *vr = new_array(), *fhat = new_array();
    int i, done = t >= tf; // clock
    while (!done && !must_stop()) {
        reconstruct(v, vl, vr, n, periodic);
        double em = 1e-15; // step-size
        for (i = 0; i < n; i++) { // ends
            v0[i] = v[i]; // stage
            em = fmax(em, fmax(fabs(a + 2.0 * b * vl[i]), fabs(a + 2.0 * b * vr[i]))); // step-size
        }
        double dt = 0.6 * dx / em; // step-size
        done = t + dt >= tf; // step-size clock
        if (done) dt = tf - t; // step-size clock
        for (const double *w = keep; w != keep + 3; w++) {
            if (w != keep) reconstruct(v, vl, vr, n, periodic);
            for (i = 0; i <= n; i++) // ends
                fhat[i] = llf(vr[i - 1], vl[i], a, b); // flux
            for (i = 0; i < n; i++) { // ends
                double euler = v[i] - dt * (fhat[i + 1] - fhat[i]) / dx; // update
                v[i] = euler + *w * (v0[i] - euler); // stage
            }
        }
        t = done ? tf : t + dt; // clock
    }
    return t;
}
