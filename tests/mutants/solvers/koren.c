/* Method of lines: faces from Koren's limiter, the exact Godunov flux, and Heun's method as the
   mean of two rates. */
#include "harness.h"

struct grid { int nx, wraps; double h, a, b; };

/* The value at the face between `mid` and `near`, seen from `mid`. */
static double face_value(double far, double mid, double near)
{
    double d0 = mid - far, d1 = near - mid; // reconstruction
    double third = (d0 + 2.0 * d1) / 6.0; // reconstruction
    if (d0 > 0.0 && d1 > 0.0) return mid + fmin(third, fmin(d0, d1)); // reconstruction
    if (d0 < 0.0 && d1 < 0.0) return mid + fmax(third, fmax(d0, d1)); // reconstruction
    return mid;
}

/* The flux of the state that the Riemann solution has at the face. */
static double exact_flux(struct grid g, double l, double r)
{
    double star = g.a + g.b * (l + r) >= 0.0 ? l : r; // wave-speed
    if (g.a + 2.0 * g.b * l < 0.0 && g.a + 2.0 * g.b * r > 0.0) // entropy-fix
        star = -0.5 * g.a / g.b; // entropy-fix
    return star * (g.a + g.b * star); // flux
}

static void rate(struct grid g, double *z, double *dz)
{
    z[-2] = z[g.wraps ? g.nx - 2 : 0]; // ends
    z[-1] = z[g.wraps ? g.nx - 1 : 0]; // ends
    z[g.nx] = z[g.wraps ? 0 : g.nx - 1]; // ends
    z[g.nx + 1] = z[g.wraps ? 1 : g.nx - 1]; // ends
    for (int p = 0; p <= g.nx; p++) { // ends
        double l = face_value(z[p - 2], z[p - 1], z[p]); // reconstruction
        double r = face_value(z[p + 1], z[p], z[p - 1]); // reconstruction
        double through = exact_flux(g, l, r) / g.h; // flux
        dz[p] = through; // update
        if (p > 0) // ends
            dz[p - 1] -= through; // update
    }
}

double advance(double *z, int nx, double h, double a, double b, int periodic, double now,
               double goal)
{
    struct grid g = {nx, periodic, h, a, b};
    double *k1 = new_array(), *k2 = new_array(), *guess = new_array();
    while (!must_stop()) {
        double peak = 1e-12; // step-size
        for (int p = 0; p < nx; p++) // ends
            peak = fmax(peak, fabs(a + 2.0 * b * z[p])); // step-size
        double allowed = 0.48 * h / peak; // step-size
        double tau = fmin(allowed, goal - now); // step-size clock
        rate(g, z, k1);
        for (int p = 0; p < nx; p++) // ends
            guess[p] = z[p] + tau * k1[p]; // stage
        rate(g, guess, k2);
        for (int p = 0; p < nx; p++) // ends
            z[p] += 0.5 * tau * (k1[p] + k2[p]); // stage
        now += tau; // clock
        if (tau < allowed) break; // step-size clock
    }
    return now;
}
