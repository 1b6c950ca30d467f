/*
 * MUSCL with van Albada's smooth average of slopes and the explicit midpoint rule.
 * The flux is upwind where both speeds have one sign, and local Lax-Friedrichs elsewhere.
 */
#include "harness.h"

enum { NGHOST = 2 };

static struct { double a, b, dx; int n, periodic; } P;

static double Flux(double U) { return P.a * U + P.b * (U * U); } // flux
static double Jacobian(double U) { return P.a + P.b * (U + U); } // wave-speed step-size

static double VanAlbada(double dm, double dp)
{
    const double eps = 1e-18; // reconstruction
    double wm = dp * dp + eps, wp = dm * dm + eps; // reconstruction
    return (wm * dm + wp * dp) / (wm + wp); // reconstruction
}

static double NumericalFlux(double UL, double UR)
{
    double JL = Jacobian(UL), JR = Jacobian(UR);
    if (JL > 0.0 && JR > 0.0) return Flux(UL); // flux
    if (JL < 0.0 && JR < 0.0) return Flux(UR); // flux
    double radius = fmax(fabs(JL), fabs(JR)); // wave-speed entropy-fix
    return (Flux(UL) + Flux(UR) + radius * (UL - UR)) / 2.0; // flux entropy-fix
}

/* Out = Base + h L(In). Out may be Base. Fe[i] is the flux through the east face of cell i. */
static void Stage(double *Out, const double *Base, double *In, double h, double *Half, double *Fe)
{
    for (int g = 0; g < NGHOST; g++) { // ends
        In[-1 - g] = In[P.periodic ? P.n - 1 - g : 0]; // ends
        In[P.n + g] = In[P.periodic ? g : P.n - 1]; // ends
    }
    for (int i = -1; i <= P.n; i++) // ends
        Half[i] = 0.5 * VanAlbada(In[i] - In[i - 1], In[i + 1] - In[i]); // reconstruction
    for (int i = -1; i < P.n; i++) // ends
        Fe[i] = NumericalFlux(In[i] + Half[i], In[i + 1] - Half[i + 1]); // reconstruction
    for (int i = 0; i < P.n; i++) // ends
        Out[i] = Base[i] - h / P.dx * (Fe[i] - Fe[i - 1]); // update
}

double advance(double *U, int n, double dx, double a, double b, int periodic, double t, double tEnd)
{
    double *Mid = new_array(), *Half = new_array(), *Fe = new_array();
    P.a = a, P.b = b, P.dx = dx, P.n = n, P.periodic = periodic;
    while (t < tEnd) { // clock
        if (must_stop()) break;
        double rate = 1e-10; // step-size
        for (int i = 0; i < n; i++) // ends
            rate = fmax(rate, fabs(Jacobian(U[i])) / dx); // step-size
        double h = fmin(0.6 / rate, tEnd - t); // step-size clock
        Stage(Mid, U, U, 0.5 * h, Half, Fe); // stage
        Stage(U, U, Mid, h, Half, Fe);
        t += h; // clock
    }
    return t;
}
