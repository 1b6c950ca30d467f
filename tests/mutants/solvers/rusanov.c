/* Rusanov's flux with one speed for the whole mesh, first order in space, and the SSP Runge-Kutta
   method of three stages and second order, each stage an Euler step of half the length. */
#include "harness.h"

static int N, ring;
static double A, B;

/* The cell that stands for cell i, which may lie one past an end. */
static int cell(int i)
{
    if (i < 0) return ring ? N - 1 : 0; // ends
    if (i >= N) return ring ? 0 : N - 1; // ends
    return i;
}

static void euler(double *w, double *F, double alpha, double mu)
{
    for (int i = 0; i <= N; i++) { // ends
        double wl = w[cell(i - 1)], wr = w[cell(i)]; // flux
        double centred = 0.5 * (A * (wl + wr) + B * (wl * wl + wr * wr)); // flux
        F[i] = centred - 0.5 * alpha * (wr - wl); // flux
    }
    for (int i = 0; i < N; i++) // ends
        w[i] = w[i] - mu * (F[i + 1] - F[i]); // update
}

double advance(double *U, int n, double dx, double a, double b, int periodic, double t,
               double T)
{
    double *W = new_array(), *F = new_array();
    N = n, ring = periodic, A = a, B = b;
    for (;;) {
        if (t >= T) return t; // clock
        if (must_stop()) return t;

        double umin = INFINITY, umax = -INFINITY;
        for (int i = 0; i < N; i++) { // ends
            if (U[i] < umin) umin = U[i]; // step-size wave-speed
            if (U[i] > umax) umax = U[i]; // step-size wave-speed
        }
        /* The speed in the middle of the range, and half of its spread. */
        double alpha = fabs(A + B * (umin + umax)); // step-size wave-speed
        alpha += fabs(B) * (umax - umin); // step-size wave-speed
        double dt = 1.6 * dx / (alpha + 1e-30); // step-size
        int final = t + dt >= T; // clock
        if (final) dt = T - t; // step-size clock

        double mu = 0.5 * dt / dx; // stage
        for (int i = 0; i < N; i++) // ends
            W[i] = U[i]; // stage
        euler(W, F, alpha, mu);
        euler(W, F, alpha, mu);
        euler(W, F, alpha, mu);
        for (int i = 0; i < N; i++) // ends
            U[i] = (U[i] + 2.0 * W[i]) / 3.0; // stage
        t = final ? T : t + dt; // clock
    }
}
