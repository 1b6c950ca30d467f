/* First-order HLL with Einfeldt's speeds. One sweep updates the cells in place and carries the
   flux along, so there are no work arrays and no ghost cells. */
#include "harness.h"

typedef struct { double u, f, c; } state_t;

static state_t make_state(double u, double a, double b)
{
    state_t s = {u};
    s.f = u * (b * u + a); // flux
    s.c = 2.0 * b * u + a; // wave-speed step-size
    return s;
}

static double hlle_flux(state_t L, state_t R)
{
    double c_roe = (L.c + R.c) / 2.0; // wave-speed
    double s_lo = fmin(L.c, c_roe); // wave-speed
    double s_hi = fmax(R.c, c_roe); // wave-speed
    if (s_lo >= 0.0) return L.f; // flux
    if (s_hi <= 0.0) return R.f; // flux

    /* Only a fan through speed 0 gets here: cross its left edge to the mean state. */
    double u_mid = (s_hi * R.u - s_lo * L.u + L.f - R.f) / (s_hi - s_lo); // entropy-fix
    return L.f + s_lo * (u_mid - L.u); // entropy-fix
}

static void sweep(double *u, int len, double lambda, double a, double b, int ring)
{
    state_t before = make_state(ring ? u[len - 1] : u[0], a, b); // ends
    state_t beyond = make_state(ring ? u[0] : u[len - 1], a, b); // ends
    state_t here = make_state(u[0], a, b); // ends
    double f_in = hlle_flux(before, here);
    for (int k = 0; k < len; k++) { // ends
        state_t next = beyond;
        if (k + 1 < len) // ends
            next = make_state(u[k + 1], a, b); // flux
        double f_out = hlle_flux(here, next);
        u[k] = here.u - lambda * (f_out - f_in); // update
        here = next, f_in = f_out;
    }
}

double advance(double *u, int len, double dx, double a, double b, int ring, double t, double t_fin)
{
    int finished = 0;
    do {
        if (must_stop()) break;
        double c_max = 1e-20; // step-size
        for (int k = 0; k < len; k++) // ends
            c_max = fmax(c_max, fabs(make_state(u[k], a, b).c)); // step-size
        double dt = 0.95 * dx / c_max; // step-size
        if (dt >= t_fin - t) { // step-size clock
            dt = t_fin - t; // step-size clock
            finished = 1;
        }
        sweep(u, len, dt / dx, a, b, ring); // update
        t += dt; // clock
    } while (!finished);
    return t;
}
