/* What every solver includes, and no mutant changes: padded arrays, and a cap on the steps.

   A solver defines `advance`, which takes the n cell averages u from t to t_end for the flux
   a u + b u^2, and returns the time on its clock. A comment at the end of a line names the parts
   that the line belongs to, and only such lines are mutated. Integers serve only to count and to
   index, so that no mutant strays further than n and a few cells from an array. */
#include <math.h>

/* The library's two are calls, which would take most of the time. */
static inline double smaller(double x, double y) { return x < y ? x : y; }
static inline double larger(double x, double y) { return x > y ? x : y; }
#define fmin smaller
#define fmax larger

/* Static, or the C library's function of this name would be called. */
static double advance(double *u, int n, double dx, double a, double b, int periodic, double t,
                      double t_end);

static struct { double *cells, *last_array; long stride, *steps_left; int n; } run;

/* One of seven work arrays. Like u, it starts as zeros and has wide margins. */
static double *new_array(void) { return run.last_array += run.stride; }

/* To be called once in each step: true if the steps are used up, or a value is not finite. */
static int must_stop(void)
{
    if (--*run.steps_left < 0) return 1;
    if (*run.steps_left % 16 == 0)
        for (int i = 0; i < run.n; i++)
            if (!isfinite(run.cells[i])) return 1;
    return 0;
}

double guarded_advance(double *u, long stride, long *steps_left, int n, double dx, double a,
                       double b, int periodic, double t, double t_end)
{
    run.cells = run.last_array = u;
    run.stride = stride;
    run.steps_left = steps_left;
    run.n = n;
    return advance(u, n, dx, a, b, periodic, t, t_end);
}
