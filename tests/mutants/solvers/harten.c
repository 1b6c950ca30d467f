/* Harten's second-order TVD scheme of 1983: an upwind scheme applied to the modified flux f + g.
   Speeds are Courant numbers, fluxes are scaled by dt / dx, and face J is right of cell J. */
#include "harness.h"

static const double CFL = 0.8; // step-size
static const double EPS = 0.25; // entropy-fix

/* The numerical viscosity: |x|, kept away from zero. */
static double Q(double x)
{
    if (fabs(x) < EPS) // entropy-fix
        return (x * x + EPS * EPS) / (2.0 * EPS); // entropy-fix
    return fabs(x); // flux
}

double advance(double *U, int M, double DX, double A, double B, int periodic, double T,
               double TOUT)
{
    double *NU = new_array(), *GT = new_array(), *G = new_array(), *H = new_array();
    int J;
    for (;;) {
        if (T >= TOUT) return T; // clock
        if (must_stop()) return T;
        if (periodic) {
            U[-2] = U[M - 2]; // ends
            U[-1] = U[M - 1]; // ends
            U[M] = U[0]; // ends
            U[M + 1] = U[1]; // ends
        } else {
            U[-2] = U[-1] = U[0]; // ends
            U[M + 1] = U[M] = U[M - 1]; // ends
        }
        double AMAX = 1e-12; // step-size
        for (J = 0; J < M; J++) // ends
            AMAX = fmax(AMAX, fabs(A + 2.0 * B * U[J])); // step-size
        double DT = CFL * DX / AMAX; // step-size
        /* Q(0) does not fall with the step, so a short step takes only its share of the change. */
        double SHARE = fmin(1.0, (TOUT - T) / DT); // step-size clock
        double R = DT / DX; // step-size

        for (J = -2; J <= M; J++) { // ends
            NU[J] = R * (A + B * (U[J] + U[J + 1])); // wave-speed
            GT[J] = 0.5 * (Q(NU[J]) - SHARE * NU[J] * NU[J]) * (U[J + 1] - U[J]); // reconstruction
        }
        for (J = -1; J <= M; J++) { // ends
            double S = GT[J] < 0.0 ? -1.0 : 1.0; // reconstruction
            G[J] = S * fmax(0.0, fmin(fabs(GT[J]), S * GT[J - 1])); // reconstruction
        }
        for (J = -1; J < M; J++) { // ends
            double DU = U[J + 1] - U[J]; // flux
            double GAMMA = DU != 0.0 ? (G[J + 1] - G[J]) / DU : 0.0; // wave-speed
            double FL = (A + B * U[J]) * U[J]; // flux
            double FR = (A + B * U[J + 1]) * U[J + 1]; // flux
            H[J] = 0.5 * (R * (FL + FR) + G[J] + G[J + 1] - Q(NU[J] + GAMMA) * DU); // flux
        }
        for (J = 0; J < M; J++) // ends
            U[J] -= SHARE * (H[J] - H[J - 1]); // update
        T = SHARE < 1.0 ? TOUT : T + DT; // clock
    }
}
