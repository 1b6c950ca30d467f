/* UNO2 of Harten and Osher: slopes from the least curved parabolas, so that extrema keep second
   order, a half step inside each cell, and the exact flux of a convex or concave law. */
#include "harness.h"

static double mm(double x, double y)
{
    if (x * y <= 0.0) return 0.0; // reconstruction
    return fabs(x) < fabs(y) ? x : y; // reconstruction
}

/* Each state is moved to the sonic one if its waves run away from the face. */
static double upwind(double vm, double vp, double a, double b)
{
    if (b == 0.0) return a * (a > 0.0 ? vm : vp); // flux wave-speed
    double sonic = -a / b / 2.0; // entropy-fix
    if (a + 2.0 * b * vm < 0.0) vm = sonic; // wave-speed entropy-fix
    if (a + 2.0 * b * vp > 0.0) vp = sonic; // wave-speed entropy-fix
    double gm = vm * (a + b * vm), gp = vp * (a + b * vp); // flux
    return b > 0.0 ? fmax(gm, gp) : fmin(gm, gp); // flux
}

double advance(double *avg, int J, double h, double a, double b, int periodic, double t,
               double t_out)
{
    double *v = new_array(), *D = new_array(), *S = new_array(), *mid = new_array();
    double *g = new_array();
    for (int arrived = 0; !arrived && !must_stop();) {
        for (int j = -3; j < J + 3; j++) { // ends
            int from = j; // ends
            if (j < 0) from = periodic ? j + J : 0; // ends
            if (j > J - 1) from = periodic ? j - J : J - 1; // ends
            v[j] = avg[from]; // ends
        }

        double right = 0.0, left = 0.0; // step-size
        for (int j = 0; j < J; j++) { // ends
            right = fmax(right, a + 2.0 * b * v[j]); // step-size
            left = fmin(left, a + 2.0 * b * v[j]); // step-size
        }
        double speed = fmax(right, -left); // step-size
        double lambda = (t_out - t) / h; // step-size clock
        if (lambda * speed > 0.7) // step-size clock
            lambda = 0.7 / speed; // step-size
        else
            arrived = 1;

        for (int j = -2; j < J + 2; j++) // ends
            D[j] = v[j + 1] - 2.0 * v[j] + v[j - 1]; // reconstruction
        for (int j = -1; j < J + 1; j++) { // ends
            double ahead = v[j + 1] - v[j] - 0.5 * mm(D[j], D[j + 1]); // reconstruction
            double behind = v[j] - v[j - 1] + 0.5 * mm(D[j - 1], D[j]); // reconstruction
            S[j] = mm(ahead, behind); // reconstruction
            mid[j] = v[j] - lambda * (0.5 * a + b * v[j]) * S[j]; // stage
        }
        for (int j = 0; j < J + 1; j++) { // ends
            double vm = mid[j - 1] + S[j - 1] / 2.0; // reconstruction
            double vp = mid[j] - S[j] / 2.0; // reconstruction
            g[j] = upwind(vm, vp, a, b); // flux
        }
        for (int j = 0; j < J; j++) // ends
            avg[j] = v[j] - lambda * (g[j + 1] - g[j]); // update
        t += lambda * h; // clock
    }
    return t;
}
