/* The central-upwind scheme of Kurganov, Noelle and Petrova: generalized minmod, and SSP-RK3
   as averages of Euler steps. */
#include "harness.h"

static double lin, quad;

static double f(double v) { return lin * v + quad * v * v; } // flux
static double df(double v) { return lin + 2.0 * quad * v; } // wave-speed step-size

static double minmod3(double x, double y, double z)
{
    return fmax(0.0, fmin(x, fmin(y, z))) + fmin(0.0, fmax(x, fmax(y, z))); // reconstruction
}

/* One Euler step of v, in place. */
static void euler(double *v, double *vx, double *H, int N, double dx, double dt, int periodic)
{
    const double theta = 1.3; // reconstruction
    for (int j = 1; j < 3; j++) { // ends
        v[-j] = periodic ? v[N - j] : v[1 - j]; // ends
        v[N + j - 1] = periodic ? v[j - 1] : v[N + j - 2]; // ends
    }
    for (int j = -1; j <= N; j++) { // ends
        double back = (v[j] - v[j - 1]) / dx, ahead = (v[j + 1] - v[j]) / dx; // reconstruction
        vx[j] = minmod3(theta * back, 0.5 * (back + ahead), theta * ahead); // reconstruction
    }
    for (int j = -1; j <= N - 1; j++) { // ends
        double vm = v[j] + 0.5 * dx * vx[j]; // reconstruction
        double vp = v[j + 1] - 0.5 * dx * vx[j + 1]; // reconstruction
        double ap = fmax(fmax(df(vm), df(vp)), 1e-14); // wave-speed
        double am = fmin(fmin(df(vm), df(vp)), -1e-14); // wave-speed
        H[j] = (ap * f(vm) - am * f(vp) + ap * am * (vp - vm)) / (ap - am); // flux
    }
    for (int j = 0; j <= N - 1; j++) // ends
        v[j] -= dt * (H[j] - H[j - 1]) / dx; // update
}

double advance(double *u, int N, double dx, double a, double b, int periodic, double t, double T)
{
    double *v = new_array(), *vx = new_array(), *H = new_array();
    lin = a, quad = b;
    for (int last = 0; !last;) {
        if (must_stop()) break;
        double amax = 1e-14; // step-size
        for (int j = 0; j <= N - 1; j++) { // ends
            amax = fmax(amax, fabs(df(u[j]))); // step-size
            v[j] = u[j]; // stage
        }
        double dt = 0.45 * dx / amax; // step-size
        last = t + dt >= T; // step-size clock
        if (last) dt = T - t; // step-size clock
        euler(v, vx, H, N, dx, dt, periodic);
        euler(v, vx, H, N, dx, dt, periodic);
        for (int j = 0; j <= N - 1; j++) // ends
            v[j] = 0.75 * u[j] + 0.25 * v[j]; // stage
        euler(v, vx, H, N, dx, dt, periodic);
        for (int j = 0; j <= N - 1; j++) // ends
            u[j] = u[j] / 3.0 + 2.0 / 3.0 * v[j]; // stage
        t += dt; // clock
    }
    return t;
}
