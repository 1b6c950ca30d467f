/* The first-order scheme of Engquist and Osher. The flux is split into a rising and a falling
   part, and the number of steps is fixed before the first. */
#include "harness.h"

static void split(double y, double a, double b, double *rising, double *falling, int m)
{
    double whole = (a + b * y) * y; // flux
    double slope = a + 2.0 * b * y; // wave-speed
    double sonic = 0.0; // entropy-fix
    if (b != 0.0) // entropy-fix
        sonic = -(a * a) / (4.0 * b); // entropy-fix
    if (slope > 0.0) { // flux
        rising[m] = whole - sonic; // flux
        falling[m] = sonic; // entropy-fix
    } else {
        rising[m] = 0.0; // flux
        falling[m] = whole; // flux
    }
}

double advance(double *y, int cells, double width, double a, double b, int periodic, double from,
               double to)
{
    double *rising = new_array(), *falling = new_array();
    const int top = cells - 1; // ends

    /* The scheme is monotone, so no later speed is greater than the greatest now. */
    double fastest = 1e-12; // step-size
    for (int m = 0; m <= top; m++) { // ends
        double here = fabs(a + 2.0 * b * y[m]); // step-size
        if (here > fastest) fastest = here; // step-size
    }
    double span = to - from; // step-size clock
    double count = floor(span * fastest / (0.75 * width)) + 1.0; // step-size clock
    double ratio = span / (count * width); // step-size clock

    for (double done = 0; done < count; done++) { // clock
        if (must_stop()) break;
        y[-1] = periodic ? y[top] : y[0]; // ends
        y[top + 1] = periodic ? y[0] : y[top]; // ends
        for (int m = -1; m <= cells; m++) // ends
            split(y[m], a, b, rising, falling, m);
        for (int m = 0; m <= top; m++) { // ends
            y[m] -= ratio * (rising[m] - rising[m - 1]); // update
            y[m] -= ratio * (falling[m + 1] - falling[m]); // update
        }
    }
    return to;
}
