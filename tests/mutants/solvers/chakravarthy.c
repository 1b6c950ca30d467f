/* The TVD scheme of Chakravarthy and Osher: Engquist and Osher's flux, corrected with limited
   differences of its two parts. Two Euler steps are averaged with the old level. */
#include "harness.h"

#define FLUX(x) flux_of(x, p)

struct problem { double a, b; int size, closed; double *face, *plus, *minus; };

static const double phi = 1.0 / 3.0; // reconstruction
static const double beta = 2.5; // reconstruction

static double flux_of(double x, const struct problem *p)
{
    return p->a * x + p->b * (x * x); // flux
}

static double minmod(double x, double y)
{
    return fmax(0.0, fmin(x, y)) + fmin(0.0, fmax(x, y)); // reconstruction
}

static double correction(double here, double upwind)
{
    double sum = (1.0 + phi) * minmod(here, beta * upwind); // reconstruction
    sum += (1.0 - phi) * minmod(upwind, beta * here); // reconstruction
    return 0.25 * sum; // reconstruction
}

/* Face m lies between cells m and m + 1. `to` may be `q`. */
static void forward(const struct problem *p, double *q, double *to, double sigma)
{
    int last = p->size - 1; // ends
    for (int m = 0; m < 2; m++) { // ends
        q[-1 - m] = q[p->closed ? last - m : 0]; // ends
        q[last + 1 + m] = q[p->closed ? m : last]; // ends
    }
    for (int m = -2; m <= last + 1; m++) { // ends
        double c0 = p->a + 2.0 * p->b * q[m], c1 = p->a + 2.0 * p->b * q[m + 1]; // wave-speed
        double turn = q[m + 1]; // flux
        if (c0 * c1 < 0.0) turn = -p->a / (2.0 * p->b); // entropy-fix
        double first = FLUX(turn) - FLUX(q[m]), second = FLUX(q[m + 1]) - FLUX(turn); // flux
        int starts_right = c0 > 0.0 || (c0 == 0.0 && c1 > 0.0); // wave-speed
        p->plus[m] = starts_right ? first : second; // flux
        p->minus[m] = starts_right ? second : first; // flux
    }
    for (int m = -1; m <= last; m++) { // ends
        p->face[m] = FLUX(q[m]) + p->minus[m]; // flux
        p->face[m] += correction(p->plus[m], p->plus[m - 1]); // reconstruction
        p->face[m] -= correction(p->minus[m], p->minus[m + 1]); // reconstruction
    }
    for (int m = 0; m <= last; m++) // ends
        to[m] = q[m] - sigma * (p->face[m] - p->face[m - 1]); // update
}

double advance(double *q, int size, double dx, double a, double b, int periodic, double start,
               double finish)
{
    struct problem p = {a, b, size, periodic, new_array(), new_array(), new_array()};
    double *trial = new_array();

    /* The range never grows, so the first step's length is safe to the end. */
    double fastest = 0.0; // step-size
    for (int m = 0; m < size; m++) // ends
        fastest = fmax(fabs(a + 2.0 * b * q[m]), fastest); // step-size
    double span = finish - start, done = 0.0; // clock
    double regular = fastest > 0.0 ? 0.44 * dx / fastest : span; // step-size

    while (done < span && !must_stop()) { // clock
        double tau = fmin(regular, span - done); // step-size clock
        forward(&p, q, trial, tau / dx); // stage
        forward(&p, trial, trial, tau / dx); // stage
        for (int m = 0; m < size; m++) // ends
            q[m] += 0.5 * (trial[m] - q[m]); // stage
        done += regular; // clock
    }
    return finish;
}
