/* MUSCL with the minmod limiter, Rusanov's flux and Heun's method. */
#include "harness.h"

static double minmod(double p, double q)
{
    if (p * q <= 0.0) return 0.0; // reconstruction
    return fabs(p) < fabs(q) ? p : q; // reconstruction
}

static double rusanov(double ul, double ur, double a, double b)
{
    double fl = a * ul + b * ul * ul; // flux
    double fr = a * ur + b * ur * ur; // flux
    double s = fmax(fabs(a + 2.0 * b * ul), fabs(a + 2.0 * b * ur)); // wave-speed
    return 0.5 * (fl + fr) - 0.5 * s * (ur - ul); // flux
}

/* flux[i] is the flux through the left face of cell i. */
static void fluxes(double *u, double *slope, double *flux, int n, double a, double b, int periodic)
{
    for (int g = 1; g <= 2; g++) { // ends
        u[-g] = periodic ? u[n - g] : u[0]; // ends
        u[n - 1 + g] = periodic ? u[g - 1] : u[n - 1]; // ends
    }
    for (int i = -1; i <= n; i++) // ends
        slope[i] = minmod(u[i] - u[i - 1], u[i + 1] - u[i]); // reconstruction
    for (int i = 0; i <= n; i++) { // ends
        double ul = u[i - 1] + 0.5 * slope[i - 1]; // reconstruction
        double ur = u[i] - 0.5 * slope[i]; // reconstruction
        flux[i] = rusanov(ul, ur, a, b);
    }
}

double advance(double *u, int n, double dx, double a, double b, int periodic, double t,
               double t_end)
{
    double *v = new_array(), *slope = new_array(), *flux = new_array();
    while (t < t_end) { // clock
        if (must_stop()) break;
        double smax = 1e-12; // step-size
        for (int i = 0; i < n; i++) // ends
            smax = fmax(smax, fabs(a + 2.0 * b * u[i])); // step-size
        double dt = 0.4 * dx / smax; // step-size
        if (t + dt > t_end) dt = t_end - t; // step-size clock

        fluxes(u, slope, flux, n, a, b, periodic);
        for (int i = 0; i < n; i++) // ends
            v[i] = u[i] - dt / dx * (flux[i + 1] - flux[i]); // update
        fluxes(v, slope, flux, n, a, b, periodic);
        for (int i = 0; i < n; i++) // ends
            u[i] = 0.5 * (u[i] + v[i] - dt / dx * (flux[i + 1] - flux[i])); // stage
        t += dt; // clock
    }
    return t;
}
