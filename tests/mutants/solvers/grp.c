/* The GRP scheme of Ben-Artzi and Falcovitz. The generalized Riemann problem at each interface
   gives a value and its time derivative. These give the flux at the half step, and the interface
   values at the full step from which the next slopes are taken. Interface j is left of cell j. */
#include "harness.h"

typedef struct { double value, rate; } Interface;

static void extend(double *y, int J, int cyclic)
{
    y[-1] = cyclic ? y[J - 1] : y[0]; // ends
    y[J] = cyclic ? y[0] : y[J - 1]; // ends
}

static double limitSlope(double guess, double backward, double forward)
{
    const double alpha = 1.8; // reconstruction
    double lower = fmin(0.0, alpha * fmax(backward, forward)); // reconstruction
    double upper = fmax(0.0, alpha * fmin(backward, forward)); // reconstruction
    return fmax(lower, fmin(guess, upper)); // reconstruction
}

static Interface solveGrp(double uL, double sL, double uR, double sR, double a, double b)
{
    double lamL = a + 2.0 * b * uL, lamR = a + 2.0 * b * uR; // wave-speed
    if (lamL < 0.0 && lamR > 0.0) // entropy-fix
        return (Interface){-0.5 * a / b, 0.0}; // entropy-fix
    if (lamL + lamR > 0.0) // wave-speed
        return (Interface){uL, -lamL * sL}; // flux
    return (Interface){uR, -lamR * sR}; // flux
}

double advance(double *U, int J, double h, double a, double b, int cyclic, double tNow, double tOut)
{
    double *S = new_array(), *F = new_array(), *uNext = new_array();
    extend(U, J, cyclic);
    for (int j = 0; j <= J; ++j) // ends
        uNext[j] = 0.5 * (U[j - 1] + U[j]); // reconstruction

    for (double k; tNow < tOut; tNow += k) { // clock
        if (must_stop()) break;
        double lamMax = 1e-12; // step-size
        for (int j = 0; j < J; ++j) { // ends
            double guess = uNext[j + 1] - uNext[j]; // reconstruction
            S[j] = limitSlope(guess, U[j] - U[j - 1], U[j + 1] - U[j]) / h; // reconstruction
            lamMax = fmax(lamMax, fabs(a + 2.0 * b * U[j])); // step-size
        }
        extend(S, J, cyclic);
        k = 0.5 * h / lamMax; // step-size
        if (k > tOut - tNow) k = tOut - tNow; // step-size clock

        for (int j = 0; j <= J; ++j) { // ends
            double uL = U[j - 1] + 0.5 * h * S[j - 1]; // reconstruction
            double uR = U[j] - 0.5 * h * S[j]; // reconstruction
            Interface w = solveGrp(uL, S[j - 1], uR, S[j], a, b); // flux
            double uHalf = w.value + 0.5 * k * w.rate; // stage
            F[j] = a * uHalf + b * uHalf * uHalf; // flux
            uNext[j] = w.value + k * w.rate; // reconstruction
        }
        for (int j = 0; j < J; ++j) // ends
            U[j] -= k / h * (F[j + 1] - F[j]); // update
        extend(U, J, cyclic);
    }
    return tNow;
}
