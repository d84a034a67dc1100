/* Algorithm 1 of Censor and Reem (2014) for the two-sided molecular probe alone: the yardstick. */
#include <math.h>

enum { WATERS = 16, SITES = 26, CONSTRAINTS = 28 };
static const double GAP = 1.87 - 1.4, TOLERANCE = 1e-5;

typedef struct { double x, y, z; } Vector;

static inline double dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
static inline Vector along(Vector a, double s, Vector b) {
    return (Vector){a.x + s * b.x, a.y + s * b.y, a.z + s * b.z};
}
static inline double clip(double t) { return t < -4 ? -4 : t > 4 ? 4 : t; }

typedef struct { Vector site[SITES], normal[WATERS]; double offset[WATERS], rho; } Probe;

static inline double value(const Probe *probe, int i, Vector x) {
    if (i < WATERS) return dot(probe->normal[i], x) - probe->offset[i];
    if (i == SITES) return sqrt(dot(x, x)) - probe->rho;
    Vector away = along(x, -1, probe->site[i < SITES ? i : SITES - 1]);
    double distance = sqrt(dot(away, away));
    return i < SITES ? sqrt(dot(x, x)) - distance + GAP : distance - probe->rho;
}

static inline Vector step(const Probe *probe, int i, Vector x, double g, double relaxation) {
    if (i < WATERS) return along(x, -relaxation * g, probe->normal[i]);
    if (i == SITES) return along(x, -relaxation * g / (g + probe->rho), x);
    Vector away = along(x, -1, probe->site[i < SITES ? i : SITES - 1]);
    if (i > SITES) return along(x, -relaxation * g / (g + probe->rho), away);
    double distance = sqrt(dot(away, away));
    Vector a = distance > GAP ? along(probe->site[i], GAP / distance, away) : x;
    return along(x, -relaxation * (dot(x, a) / dot(a, a) - 0.5), a);
}

long run(const Vector *sites, double rho, double relaxation, long limit, Vector *point) {
    Probe probe = {.rho = rho};
    for (int i = 0; i < SITES; i++) probe.site[i] = sites[i];
    for (int i = 0; i < WATERS; i++) {
        double length = sqrt(dot(sites[i], sites[i]));
        probe.normal[i] = along((Vector){0, 0, 0}, 1 / length, sites[i]);
        probe.offset[i] = length / 2;
    }
    Vector x = *point;
    long n = 0;
    while (n < limit) {
        int held = 0;
        while (held < CONSTRAINTS && value(&probe, held, x) <= TOLERANCE) held++;
        if (held == CONSTRAINTS) break;
        for (int i = 0; i < CONSTRAINTS && n < limit; i++, n++) {
            double g = value(&probe, i, x);
            if (g > 0) {
                x = step(&probe, i, x, g, relaxation);
                x = (Vector){clip(x.x), clip(x.y), clip(x.z)};
            }
        }
    }
    *point = x;
    return n;
}
