/* Roe's flux with Harten's entropy fix, and a Lax-Wendroff correction with van Leer's limiter. */
#include "harness.h"

static double van_leer(double theta)
{
    return (theta + fabs(theta)) / (1.0 + fabs(theta)); // reconstruction
}

/* |s|, rounded off where it is below delta. */
static double harten(double s, double delta)
{
    if (fabs(s) < delta) // entropy-fix
        return (s * s + delta * delta) / (2.0 * delta); // entropy-fix
    return fabs(s); // wave-speed
}

double advance(double *u, int n, double dx, double a, double b, int periodic, double time,
               double t_out)
{
    double *f = new_array(), *jump = new_array(), *s = new_array(), *F = new_array();
    while (t_out - time > 1e-14 * t_out) { // clock
        if (must_stop()) break;
        u[-2] = periodic ? u[n - 2] : u[0]; // ends
        u[-1] = periodic ? u[n - 1] : u[0]; // ends
        u[n] = periodic ? u[0] : u[n - 1]; // ends
        u[n + 1] = periodic ? u[1] : u[n - 1]; // ends

        double fastest = 1e-30; // step-size
        for (int i = -1; i <= n; i++) { // ends
            f[i] = u[i] * (a + b * u[i]); // flux
            double c = fabs(a + 2.0 * b * u[i]); // step-size
            if (c > fastest) fastest = c; // step-size
        }
        double dt = 0.8 * dx / fastest; // step-size
        if (dt > t_out - time) dt = t_out - time; // step-size clock
        double nu = dt / dx; // update

        /* Face i lies between the cells i - 1 and i. */
        for (int i = -1; i <= n + 1; i++) { // ends
            jump[i] = u[i] - u[i - 1]; // flux
            s[i] = a + b * (u[i - 1] + u[i]); // wave-speed
        }
        for (int i = 0; i <= n; i++) { // ends
            double delta = fmax(0.0, 2.0 * b * jump[i]); // entropy-fix
            F[i] = 0.5 * (f[i - 1] + f[i] - harten(s[i], delta) * jump[i]); // flux
            if (fabs(jump[i]) > 1e-100) { // reconstruction
                double upwind = s[i] > 0.0 ? jump[i - 1] : jump[i + 1]; // reconstruction
                double limited = van_leer(upwind / jump[i]) * jump[i]; // reconstruction
                F[i] += 0.5 * fabs(s[i]) * (1.0 - nu * fabs(s[i])) * limited; // flux
            }
        }
        for (int i = 0; i < n; i++) // ends
            u[i] = u[i] - nu * (F[i + 1] - F[i]); // update
        time = time + dt; // clock
    }
    return time;
}
