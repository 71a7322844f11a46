// The quadrotor's control loop by acados's real-time iteration: acados_loop BLOCKS.
//
// The vehicle, the targets and the cost are those of benches/solve/control_loop.rs. A step's time
// runs from handing over the state to having the control, and is the least over the flights.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "acados_c/external_function_interface.h"
#include "acados_c/ocp_nlp_interface.h"

enum { STATES = 12, CONTROLS = 4, BOTH = STATES + CONTROLS, STAGES = 10, STEPS = 400, FLIGHTS = 9 };

#define GRAVITY 9.80665
#define HOVER (GRAVITY / 4)
#define SAMPLE 0.02
#define HORIZON 2.0

static const double WEIGHTS[BOTH] = {10, 10, 10, 1, 1, 1, 5, 5, 5, .1, .1, .1, .5, .5, .5, .5};
static const double TARGETS[2][3] = {{2, 1, 1}, {1, -1, 2}};

// Wraps a function of acados_model.c for a stage of some length.
#define WRAP(name)                                                                  \
    int name(const double **, double **, int *, double *, void *);                  \
    int name##_work(int *, int *, int *, int *);                                    \
    int name##_n_in(void), name##_n_out(void);                                      \
    const int *name##_sparsity_in(int), *name##_sparsity_out(int);                  \
    static void *name##_over(double length) {                                       \
        external_function_param_casadi *function = calloc(1, sizeof *function);     \
        function->casadi_fun = name;                                                \
        function->casadi_work = name##_work;                                        \
        function->casadi_n_in = name##_n_in;                                        \
        function->casadi_n_out = name##_n_out;                                      \
        function->casadi_sparsity_in = name##_sparsity_in;                          \
        function->casadi_sparsity_out = name##_sparsity_out;                        \
        external_function_param_casadi_create(function, 1);                         \
        function->set_param(function, &length);                                     \
        return function;                                                            \
    }
WRAP(advance)
WRAP(linearise)

typedef struct {
    ocp_nlp_config *config;
    ocp_nlp_dims *dims;
    ocp_nlp_in *in;
    ocp_nlp_out *out;
    ocp_nlp_solver *solver;
} Controller;

// The stages grow evenly from one sample, and fill the horizon.
static double length_of(int stage) {
    double growth = 2 * (HORIZON / STAGES - SAMPLE) / (STAGES - 1);
    return stage < 0 || stage >= STAGES ? 0 : SAMPLE + stage * growth;
}

static int controls_at(int stage) { return stage < STAGES ? CONTROLS : 0; }

static void set_cost(Controller *c, int stage, const char *field, void *value) {
    ocp_nlp_cost_model_set(c->config, c->dims, c->in, stage, field, value);
}

static void set_bound(Controller *c, int stage, const char *field, void *value) {
    ocp_nlp_constraints_model_set(c->config, c->dims, c->in, stage, field, value);
}

static ocp_nlp_config *new_config(void) {
    ocp_nlp_plan_t *plan = ocp_nlp_plan_create(STAGES);
    plan->nlp_solver = SQP_RTI;
    plan->ocp_qp_solver_plan.qp_solver = PARTIAL_CONDENSING_HPIPM;
    plan->regularization = NO_REGULARIZE;
    for (int stage = 0; stage <= STAGES; stage++) {
        plan->nlp_cost[stage] = LINEAR_LS;
        plan->nlp_constraints[stage] = BGH;
        if (stage < STAGES) {
            plan->nlp_dynamics[stage] = DISCRETE_MODEL;
            plan->sim_solver_plan[stage].sim_solver = INVALID_SIM_SOLVER;
        }
    }
    return ocp_nlp_config_create(*plan);
}

static ocp_nlp_dims *new_dims(ocp_nlp_config *config) {
    ocp_nlp_dims *dims = ocp_nlp_dims_create(config);
    int states[STAGES + 1], controls[STAGES + 1], none[STAGES + 1] = {0};
    for (int stage = 0; stage <= STAGES; stage++) {
        states[stage] = STATES;
        controls[stage] = controls_at(stage);
    }
    ocp_nlp_dims_set_opt_vars(config, dims, "nx", states);
    ocp_nlp_dims_set_opt_vars(config, dims, "nu", controls);
    ocp_nlp_dims_set_opt_vars(config, dims, "nz", none);
    ocp_nlp_dims_set_opt_vars(config, dims, "ns", none);
    for (int stage = 0; stage <= STAGES; stage++) {
        int fixed = stage == 0 ? STATES : 0, residuals = STATES + controls[stage];
        ocp_nlp_dims_set_constraints(config, dims, stage, "nbx", &fixed);
        ocp_nlp_dims_set_constraints(config, dims, stage, "nbu", &controls[stage]);
        ocp_nlp_dims_set_constraints(config, dims, stage, "nbxe", &fixed);
        ocp_nlp_dims_set_cost(config, dims, stage, "ny", &residuals);
    }
    return dims;
}

static void *new_options(Controller *c, int blocks) {
    void *options = ocp_nlp_solver_opts_create(c->config, c->dims);
    const char *tolerances[] = {"qp_tol_stat", "qp_tol_eq", "qp_tol_ineq", "qp_tol_comp"};
    double tolerance = 1e-6;
    int iterations = 50, warm_start = 2;
    ocp_nlp_solver_opts_set(c->config, options, "qp_cond_N", &blocks);
    // A mode resets HPIPM's other options, so it comes before them.
    ocp_nlp_solver_opts_set(c->config, options, "qp_hpipm_mode", "SPEED");
    ocp_nlp_solver_opts_set(c->config, options, "qp_iter_max", &iterations);
    ocp_nlp_solver_opts_set(c->config, options, "qp_warm_start", &warm_start);
    for (int i = 0; i < 4; i++) ocp_nlp_solver_opts_set(c->config, options, tolerances[i], &tolerance);
    return options;
}

// The states' cost is summed by the trapezoid rule. Matrices go by columns.
static void set_stage_cost(Controller *c, int stage) {
    int rows = STATES + controls_at(stage);
    double scaling = length_of(stage < STAGES ? stage : stage - 1);
    double share = (length_of(stage - 1) + length_of(stage)) / 2 / scaling;
    double weights[BOTH * BOTH] = {0}, of_states[BOTH * STATES] = {0};
    double of_controls[BOTH * CONTROLS] = {0};
    for (int i = 0; i < rows; i++) {
        weights[i * rows + i] = 2 * WEIGHTS[i] * (i < STATES ? share : 1);
        if (i < STATES) of_states[i * rows + i] = 1;
        else of_controls[(i - STATES) * rows + i] = 1;
    }
    if (stage < STAGES) ocp_nlp_in_set(c->config, c->dims, c->in, stage, "Ts", &scaling);
    set_cost(c, stage, "scaling", &scaling);
    set_cost(c, stage, "W", weights);
    set_cost(c, stage, "Vx", of_states);
    if (stage < STAGES) set_cost(c, stage, "Vu", of_controls);
}

static void aim(Controller *c, double *wanted) {
    for (int stage = 0; stage <= STAGES; stage++) set_cost(c, stage, "yref", wanted);
}

// `now` and `wanted` hold the states, then the controls.
static Controller new_controller(int blocks, double *now, double *wanted) {
    Controller c = {.config = new_config()};
    c.dims = new_dims(c.config);
    void *options = new_options(&c, blocks);
    c.out = ocp_nlp_out_create(c.config, c.dims);
    c.in = ocp_nlp_in_create(c.config, c.dims);
    int all[STATES] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11};
    double least[CONTROLS] = {0}, most[CONTROLS] = {5, 5, 5, 5};
    for (int stage = 0; stage <= STAGES; stage++) {
        set_stage_cost(&c, stage);
        ocp_nlp_out_set(c.config, c.dims, c.out, stage, "x", now);
        if (stage == STAGES) break;
        ocp_nlp_out_set(c.config, c.dims, c.out, stage, "u", now + STATES);
        set_bound(&c, stage, "idxbu", all);
        set_bound(&c, stage, "lbu", least);
        set_bound(&c, stage, "ubu", most);
        void *values = advance_over(length_of(stage)), *slopes = linearise_over(length_of(stage));
        ocp_nlp_dynamics_model_set(c.config, c.dims, c.in, stage, "disc_dyn_fun", values);
        ocp_nlp_dynamics_model_set(c.config, c.dims, c.in, stage, "disc_dyn_fun_jac", slopes);
    }
    aim(&c, wanted);
    set_bound(&c, 0, "idxbx", all);
    set_bound(&c, 0, "lbx", now);
    set_bound(&c, 0, "ubx", now);
    set_bound(&c, 0, "idxbxe", all);
    c.solver = ocp_nlp_solver_create(c.config, c.dims, options);
    if (ocp_nlp_precompute(c.solver, c.in, c.out)) exit(1);
    return c;
}

// Adds `length` times the rates at `at` to the states. The vehicle is 2 % heavier than its model.
static void move(double *states, const double *at, double length) {
    const double roll = at[6], pitch = at[7], yaw = at[8], p = at[9], q = at[10], r = at[11];
    const double *u = at + STATES, lift = (u[0] + u[1] + u[2] + u[3]) / 1.02;
    const double turn = q * sin(roll) + r * cos(roll), tilt = cos(roll) * sin(pitch);
    const double rates[STATES] = {
        at[3],
        at[4],
        at[5],
        lift * (tilt * cos(yaw) + sin(roll) * sin(yaw)),
        lift * (tilt * sin(yaw) - sin(roll) * cos(yaw)),
        lift * cos(roll) * cos(pitch) - GRAVITY,
        p + turn * tan(pitch),
        q * cos(roll) - r * sin(roll),
        turn / cos(pitch),
        (0.2 * (u[1] - u[3]) - 0.008 * q * r) / 0.01,
        (0.2 * (u[2] - u[0]) + 0.008 * p * r) / 0.01,
        0.02 * (u[0] - u[1] + u[2] - u[3]) / 0.018,
    };
    for (int i = 0; i < STATES; i++) states[i] += length * rates[i];
}

static void fly(double *now) {
    for (int substep = 0; substep < 10; substep++) {
        double middle[BOTH];
        memcpy(middle, now, sizeof middle);
        move(middle, now, SAMPLE / 20);
        move(now, middle, SAMPLE / 10);
    }
}

static double running_cost(const double *now, const double *wanted) {
    double cost = 0;
    for (int i = 0; i < BOTH; i++) cost += WEIGHTS[i] * pow(now[i] - wanted[i], 2);
    return cost;
}

static double seconds(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

// Lowers each of `times` to what its step takes, and returns the cost, or NaN if a step fails.
static double flight(int blocks, double *times) {
    double now[BOTH] = {[STATES] = HOVER, HOVER, HOVER, HOVER}, wanted[BOTH], cost = 0;
    memcpy(wanted, now, sizeof wanted);
    memcpy(wanted, TARGETS[0], sizeof TARGETS[0]);
    Controller c = new_controller(blocks, now, wanted);
    for (int step = 0; step < STEPS; step++) {
        double start = seconds();
        if (step == STEPS / 2) aim(&c, memcpy(wanted, TARGETS[1], sizeof TARGETS[1]));
        set_bound(&c, 0, "lbx", now);
        set_bound(&c, 0, "ubx", now);
        if (ocp_nlp_solve(c.solver, c.in, c.out)) return NAN;
        ocp_nlp_out_get(c.config, c.dims, c.out, 0, "u", now + STATES);
        times[step] = fmin(times[step], seconds() - start);
        cost += SAMPLE / 2 * running_cost(now, wanted);
        fly(now);
        cost += SAMPLE / 2 * running_cost(now, wanted);
    }
    return cost;
}

int main(int count, char **arguments) {
    if (count != 2) return 2;
    double times[STEPS], cost = 0, total = 0, slowest = 0;
    for (int step = 0; step < STEPS; step++) times[step] = INFINITY;
    for (int i = 0; i < FLIGHTS; i++) cost = flight(atoi(arguments[1]), times);
    if (!isfinite(cost)) return printf("{\"converged\": false}\n") < 0;
    for (int step = 0; step < STEPS; step++) {
        total += times[step];
        // The first step starts cold, and is not held against it.
        if (step > 0) slowest = fmax(slowest, times[step]);
    }
    printf("{\"converged\": true, \"seconds\": %e, \"slowest\": %e, \"cost\": %f}\n", total / STEPS,
           slowest, cost);
}
