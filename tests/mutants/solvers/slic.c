/* Toro's slope limiter centred scheme, SLIC: van Leer's slopes, boundary extrapolated values
   evolved by half a step, and the FORCE flux. The cells are numbered from 1. */
#include "harness.h"

static double coef_a, coef_b;

static double phys_flux(double d) { return d * (coef_a + coef_b * d); } // flux

static void bcondi(double *d, int cells, int periodic)
{
    d[0] = periodic ? d[cells] : d[1]; // ends
    d[-1] = periodic ? d[cells - 1] : d[2]; // ends
    d[cells + 1] = periodic ? d[1] : d[cells]; // ends
    d[cells + 2] = periodic ? d[2] : d[cells - 1]; // ends
}

static double cflcon(const double *d, int cells, double dx)
{
    const double cflcoe = 0.85; // step-size
    double smax = 1e-9; // step-size
    for (int i = 1; i <= cells; i++) // ends
        smax = fmax(smax, fabs(coef_a + 2.0 * coef_b * d[i])); // step-size
    return cflcoe * dx / smax; // step-size
}

static void evolve(const double *d, double *bl, double *br, int cells, double dtodx)
{
    for (int i = 0; i <= cells + 1; i++) { // ends
        double dupw = d[i] - d[i - 1], dloc = d[i + 1] - d[i]; // reconstruction
        double delta = 0.0; // reconstruction
        if (dupw * dloc > 0.0) delta = 2.0 * dupw * dloc / (dupw + dloc); // reconstruction
        double dl = d[i] - 0.5 * delta, dr = d[i] + 0.5 * delta; // reconstruction
        double shift = 0.5 * dtodx * (phys_flux(dr) - phys_flux(dl)); // stage
        bl[i] = dl - shift; // stage
        br[i] = dr - shift; // stage
    }
}

static double force_flux(double dl, double dr, double ratio)
{
    double fl = phys_flux(dl), fr = phys_flux(dr);
    double dri = 0.5 * (dl + dr) + 0.5 * ratio * (fl - fr); // flux
    return 0.25 * (fl + 2.0 * phys_flux(dri) + fr + (dl - dr) / ratio); // flux
}

double advance(double *u, int cells, double dx, double a, double b, int periodic, double time,
               double timeout)
{
    double *d = u - 1, *bl = new_array(), *br = new_array(), *fi = new_array();
    coef_a = a;
    coef_b = b;
    do {
        if (must_stop()) break;
        bcondi(d, cells, periodic);
        double dtfull = cflcon(d, cells, dx), dt = dtfull;
        if (time + dt > timeout) dt = timeout - time; // step-size clock
        evolve(d, bl, br, cells, dt / dx); // stage
        /* FORCE is given the full step, or a short one would smear as much as a long one. */
        for (int i = 0; i <= cells; i++) // ends
            fi[i] = force_flux(br[i], bl[i + 1], dtfull / dx); // flux
        for (int i = 1; i <= cells; i++) // ends
            d[i] = d[i] + dt / dx * (fi[i - 1] - fi[i]); // update
        time = time + dt; // clock
    } while (time < timeout); // clock
    return time;
}
