/* The compact central WENO reconstruction of Levy, Puppo and Russo, CWENO3: one parabola in each
   cell, blended from two lines and a central parabola, with epsilon = h^2. The flux is Godunov's,
   and the third-order SSP Runge-Kutta method is in Butcher's form. */
#include "harness.h"

static struct { double a, b, h; int size, periodic; } par;

static double square(double x) { return x * x; }
static double phys(double v) { return par.b * v * v + par.a * v; } // flux

/* The least f between the states if they rise, and the greatest if they fall. */
static double riemann(double vl, double vr)
{
    if (par.a + 2.0 * par.b * vl < 0.0 && par.a + 2.0 * par.b * vr > 0.0) // entropy-fix
        return phys(-0.5 * par.a / par.b); // entropy-fix
    return vl < vr ? fmin(phys(vl), phys(vr)) : fmax(phys(vl), phys(vr)); // flux
}

/* One sweep: each cell closes the face on its left, and with it the cell before. */
static void operator(double *v, double *K)
{
    const int M = par.size;
    const double eps = square(par.h); // reconstruction
    double carried = 0.0, previous = 0.0;
    for (int j = 0; j <= 1; j++) { // ends
        v[M + j] = par.periodic ? v[j] : v[M - 1]; // ends
        v[-1 - j] = par.periodic ? v[M - 1 - j] : v[0]; // ends
    }
    for (int j = -1; j <= M; j++) { // ends
        double sL = v[j] - v[j - 1], sR = v[j + 1] - v[j]; // reconstruction
        double sC = 0.5 * (sL + sR), curve = sR - sL; // reconstruction
        double wL = 0.25 / square(eps + sL * sL); // reconstruction
        double wR = 0.25 / square(eps + sR * sR); // reconstruction
        double wC = 0.5 / square(eps + 13.0 / 3.0 * curve * curve + sC * sC); // reconstruction
        double total = wL + wC + wR; // reconstruction
        double odd = 0.5 * (wL * sL + wC * sC + wR * sR) / total; // reconstruction
        double even = v[j] + wC * curve / (6.0 * total); // reconstruction
        double current = riemann(carried, even - odd); // reconstruction flux
        if (j > 0) // ends
            K[j - 1] = (previous - current) / par.h; // update
        carried = even + odd; // reconstruction
        previous = current;
    }
}

double advance(double *ubar, int M, double h, double a, double b, int periodic, double t,
               double horizon)
{
    double *K1 = new_array(), *K2 = new_array(), *K3 = new_array(), *Y = new_array();
    par.a = a, par.b = b, par.h = h, par.size = M, par.periodic = periodic;
    for (int arrived = 0; !arrived && !must_stop();) {
        double cmax = 1e-14; // step-size
        for (int j = 0; j < M; j++) // ends
            cmax = fmax(fabs(a + 2.0 * b * ubar[j]), cmax); // step-size
        double k = 0.45 * h / cmax; // step-size
        if (horizon - t <= k) { // clock
            k = horizon - t; // step-size clock
            arrived = 1;
        }
        operator(ubar, K1);
        for (int j = 0; j < M; j++) // ends
            Y[j] = ubar[j] + k * K1[j]; // stage
        operator(Y, K2);
        for (int j = 0; j < M; j++) // ends
            Y[j] = ubar[j] + 0.25 * k * (K1[j] + K2[j]); // stage
        operator(Y, K3);
        for (int j = 0; j < M; j++) // ends
            ubar[j] += k * (K1[j] + K2[j] + 4.0 * K3[j]) / 6.0; // stage
        t = arrived ? horizon : t + k; // clock
    }
    return t;
}
