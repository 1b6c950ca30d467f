/* Finite volumes with WENO5, Roe's flux with the sonic value in a fan, and SSP-RK3. */
#include "harness.h"

static double A, B;

static inline double sq(double x) { return x * x; }
static inline double f(double u) { return (A + B * u) * u; } // flux

/* The value at the face between the cells c and d, seen from c. */
static inline double weno(double a, double b, double c, double d, double e)
{
    double s0 = 13.0 / 12.0 * sq(a - 2.0 * b + c) + 0.25 * sq(a - 4.0 * b + 3.0 * c); // reconstruction
    double s1 = 13.0 / 12.0 * sq(b - 2.0 * c + d) + 0.25 * sq(b - d); // reconstruction
    double s2 = 13.0 / 12.0 * sq(c - 2.0 * d + e) + 0.25 * sq(3.0 * c - 4.0 * d + e); // reconstruction
    double w0 = 0.1 / sq(1e-6 + s0), w1 = 0.6 / sq(1e-6 + s1), w2 = 0.3 / sq(1e-6 + s2); // reconstruction
    double p0 = 2.0 * a - 7.0 * b + 11.0 * c; // reconstruction
    double p1 = -b + 5.0 * c + 2.0 * d; // reconstruction
    double p2 = 2.0 * c + 5.0 * d - e; // reconstruction
    return (w0 * p0 + w1 * p1 + w2 * p2) / (6.0 * (w0 + w1 + w2)); // reconstruction
}

static inline double roe(double ul, double ur)
{
    if (A + 2.0 * B * ul < 0.0 && A + 2.0 * B * ur > 0.0) // entropy-fix
        return f(-A / (2.0 * B)); // entropy-fix
    double s = A + B * (ul + ur); // wave-speed
    return s >= 0.0 ? f(ul) : f(ur); // flux
}

static void rhs(double *u, double *r, double *left,
                double *right, double *F, int n, double dx, int periodic)
{
    for (int k = 0; k < 3; k++) { // ends
        u[-1 - k] = periodic ? u[n - 1 - k] : u[0]; // ends
        u[n + k] = periodic ? u[k] : u[n - 1]; // ends
    }
    for (int j = -1; j < n; j++) { // ends
        left[j] = weno(u[j - 2], u[j - 1], u[j], u[j + 1], u[j + 2]); // reconstruction
        right[j] = weno(u[j + 3], u[j + 2], u[j + 1], u[j], u[j - 1]); // reconstruction
    }
    for (int j = -1; j < n; j++) // ends
        F[j] = roe(left[j], right[j]); // flux
    for (int j = 0; j < n; j++) // ends
        r[j] = -(F[j] - F[j - 1]) / dx; // update
}

double advance(double *u, int n, double dx, double a, double b, int periodic, double t,
               double t_end)
{
    double *v = new_array(), *r = new_array(), *F = new_array();
    double *left = new_array(), *right = new_array();
    A = a, B = b;
    while (t < t_end) { // clock
        if (must_stop()) break;
        double amax = 0.0; // step-size
        for (int j = 0; j < n; j++) // ends
            amax = fmax(amax, fabs(A + 2.0 * B * u[j])); // step-size
        double dt = 0.6 * dx / amax; // step-size
        dt = fmin(dt, t_end - t); // step-size clock
        rhs(u, r, left, right, F, n, dx, periodic);
        for (int j = 0; j < n; j++) // ends
            v[j] = u[j] + dt * r[j]; // stage
        rhs(v, r, left, right, F, n, dx, periodic);
        for (int j = 0; j < n; j++) // ends
            v[j] = 0.75 * u[j] + 0.25 * (v[j] + dt * r[j]); // stage
        rhs(v, r, left, right, F, n, dx, periodic);
        for (int j = 0; j < n; j++) // ends
            u[j] = (u[j] + 2.0 * (v[j] + dt * r[j])) / 3.0; // stage
        t += dt; // clock
    }
    return t;
}
