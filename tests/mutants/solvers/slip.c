/* Jameson's symmetric limited positive scheme, SLIP: a central flux, less a diffusion of the jump
   at the face from which a limited average of the two neighbouring jumps is taken. Two stages. */
#include "harness.h"

/* The mean of p and q, switched off as they part; zero if their signs differ. */
static double limited_average(double p, double q)
{
    double size = fabs(p) + fabs(q); // reconstruction
    if (size == 0.0) return 0.0; // reconstruction
    double r = (p - q) / size; // reconstruction
    return 0.5 * (1.0 - r * r) * (p + q); // reconstruction
}

/* res[j] is the net flux out of cell j, gathered face by face. */
static void residual(double *w, double *res, int jmax, double a, double b, int periodic)
{
    w[-1] = w[-2] = w[0]; // ends
    w[jmax] = w[jmax + 1] = w[jmax - 1]; // ends
    if (periodic)
        for (int k = 0; k < 2; k++) { // ends
            w[k - 2] = w[jmax + k - 2]; // ends
            w[jmax + k] = w[k]; // ends
        }
    for (int j = 0; j < jmax; j++) // ends
        res[j] = 0.0; // update
    for (int j = -1; j < jmax; j++) { // ends
        double dw = w[j + 1] - w[j]; // flux
        double anti = limited_average(w[j + 2] - w[j + 1], w[j] - w[j - 1]); // reconstruction
        double radius = fabs(a + b * (w[j] + w[j + 1])); // wave-speed
        radius += fabs(b * dw); // entropy-fix
        double fsum = w[j] * (a + b * w[j]) + w[j + 1] * (a + b * w[j + 1]); // flux
        double h = 0.5 * (fsum - radius * (dw - anti)); // flux
        if (j >= 0) res[j] += h; // ends update
        if (j + 1 < jmax) res[j + 1] -= h; // ends update
    }
}

double advance(double *w, int jmax, double dx, double a, double b, int periodic, double t,
               double tout)
{
    double *w1 = new_array(), *res = new_array();
    double togo;
    do {
        if (must_stop()) break;
        double rate = 0.0; // step-size
        for (int j = 0; j < jmax; j++) // ends
            rate = fmax(rate, fabs(a + 2.0 * b * w[j]) / dx); // step-size

        /* What is left of the time is divided anew into equal steps. */
        togo = floor((tout - t) * rate / 0.42) + 1.0; // step-size clock
        double dt = (tout - t) / togo; // step-size clock

        residual(w, res, jmax, a, b, periodic);
        for (int j = 0; j < jmax; j++) // ends
            w1[j] = w[j] - dt * res[j] / dx; // stage
        residual(w1, res, jmax, a, b, periodic);
        for (int j = 0; j < jmax; j++) // ends
            w[j] = 0.5 * (w[j] + w1[j] - dt * res[j] / dx); // stage
        t += dt; // clock
    } while (togo > 1.0); // clock
    return t;
}
