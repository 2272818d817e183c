/* The equation of state, with any calculation that takes a `structure` and gives an `energy`. */
#include "eos.h"

#include <math.h>
#include <prov/computer.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    POINT_FAILED = 300,
    NO_MINIMUM = 301
};

static const prov_exit_code exit_codes[] = {
    {POINT_FAILED, 0, "ERROR_POINT_FAILED", "a calculation failed; 'prov list' shows which"},
    {NO_MINIMUM, 0, "ERROR_NO_MINIMUM",
     "the energy has no minimum within the scales; widen or move them"},
    {0}};

static int scale_structure(prov_process *self, void *unused)
{
    prov_structure *s = NULL;
    prov_node *scaled = NULL;
    double factor;
    int rc;

    (void)unused;
    if ((rc = prov_node_get_float(&factor, prov_process_input(self, "scale"), NULL)) < 0 ||
        (rc = prov_structure_get(&s, prov_process_input(self, "structure"))) < 0)
        return rc;
    for (int i = 0; i < 9; i++)
        s->cell[i / 3][i % 3] *= factor;
    for (size_t i = 0; i < 3 * s->count; i++)
        ((prov_atom *)s->atoms)[i / 3].position[i % 3] *= factor;
    rc = prov__give(self, "structure", &scaled,
                    prov_structure_new(&scaled, prov_process_store(self), s));
    prov_free(s);
    return rc;
}

static int volume_of(double *out, const prov_node *structure)
{
    prov_structure *s;
    int rc = prov_structure_get(&s, structure);

    *out = s ? fabs(prov__cell_volume(s)) : 0;
    prov_free(s);
    return rc;
}

static const char *numbered(char label[32], const char *stem, size_t number)
{
    snprintf(label, 32, "%s__%zu", stem, number);
    return label;
}

static int fit_curve(prov_process *self, void *unused)
{
    double volumes[PROV__EOS_POINTS_MAX], energies[PROV__EOS_POINTS_MAX], given;
    prov__eos_minimum m;
    char label[32], *text = NULL;
    json_t *result;
    size_t count = 0;
    int rc = volume_of(&given, prov_process_input(self, "structure"));

    (void)unused;
    for (; rc == PROV_OK && count < PROV__EOS_POINTS_MAX &&
           prov_process_input(self, numbered(label, "energies", count));
         count++)
        if ((rc = prov_node_get_float(&energies[count], prov_process_input(self, label), NULL)) ==
            PROV_OK)
            rc = volume_of(&volumes[count],
                           prov_process_input(self, numbered(label, "structures", count)));
    if (rc < 0 || !prov__eos_fit(&m, volumes, energies, count))
        return rc < 0 ? rc : NO_MINIMUM;
    result = json_pack("{sf sf sf sf sf s[] s[]}", "volume", m.volume, "scale",
                       cbrt(m.volume / given), "energy", m.energy, "bulk_modulus", m.bulk_modulus,
                       "bulk_modulus_derivative", m.derivative, "volumes", "energies");
    for (size_t i = 0; i < count && rc == PROV_OK; i++)
        if (json_array_append_new(json_object_get(result, "volumes"), json_real(volumes[i])) < 0 ||
            json_array_append_new(json_object_get(result, "energies"), json_real(energies[i])) < 0)
            rc = prov_error_set(PROV_ENOMEM, "out of memory");
    if (rc == PROV_OK && (rc = prov_json_format(&text, result, 0)) == PROV_OK)
        rc = prov_process_set_output_json(self, "fit", text);
    json_decref(result);
    prov_free(text);
    return rc;
}

static const prov_function scaling = {PROV_FUNCTION_INIT, .name = "eos.scale",
                                      .run = scale_structure, .cache_version = 1};
static const prov_function fitting = {PROV_FUNCTION_INIT, .name = "eos.fit", .run = fit_curve,
                                      .cache_version = 1, .exit_codes = exit_codes};

/* All inputs but the workflow's own go to each calculation. */
static int forward(prov_link_type type, const char *label, prov_node *input, void *job)
{
    static const char *const own[] = {"structure", "calculation", "scales", "concurrency"};
    char *options;
    int rc;

    (void)type;
    for (size_t i = 0; i < sizeof own / sizeof *own; i++)
        if (strcmp(label, own[i]) == 0)
            return PROV_OK;
    if (strcmp(label, "options") != 0)
        return prov_process_set_input(job, label, input);
    if ((rc = prov_node_get_json(&options, input, NULL)) == PROV_OK)
        rc = prov_job_set_options(job, options);
    prov_free(options);
    return rc;
}

static int prepare_point(prov_process **job, prov_process *self, const char *plugin,
                         const json_t *scale)
{
    prov_store *store = prov_process_store(self);
    prov_process *call = NULL;
    int rc;

    if (!(json_number_value(scale) > 0))
        return prov__refuse("the input 'scales' must be a list of positive numbers");
    if ((rc = prov_launch_new(job, store, plugin)) < 0 ||
        (rc = prov_process_new(&call, store, &scaling)) < 0)
        return rc;
    prov_process_set_input(call, "structure", prov_process_input(self, "structure"));
    prov_process_set_input_float(call, "scale", json_number_value(scale));
    if ((rc = prov_process_run(call, NULL)) == PROV_OK &&
        (rc = prov_process_set_input(*job, "structure", prov_process_output(call, "structure"))) ==
            PROV_OK)
        rc = prov_node_each_link(prov_process_node(self), PROV_INCOMING, PROV_LINKS_INPUT, forward,
                                 *job);
    prov_process_free(call);
    return rc;
}

static int fit(prov_process *self, prov_process *const *jobs, size_t count)
{
    prov_process *call;
    char label[32];
    int rc;

    for (size_t i = 0; i < count; i++)
        if (prov_node_exit_status(prov_process_node(jobs[i])) != 0)
            return POINT_FAILED;
    if ((rc = prov_process_new(&call, prov_process_store(self), &fitting)) < 0)
        return rc;
    prov_process_set_input(call, "structure", prov_process_input(self, "structure"));
    for (size_t i = 0; i < count; i++) {
        prov_process_set_input(call, numbered(label, "structures", i),
                               prov_process_input(jobs[i], "structure"));
        prov_process_set_input(call, numbered(label, "energies", i),
                               prov_process_output(jobs[i], "energy"));
    }
    if ((rc = prov_process_run(call, NULL)) == PROV_OK &&
        (rc = prov_node_exit_status(prov_process_node(call))) == 0)
        rc = prov_process_set_output(self, "fit", prov_process_output(call, "fit"));
    prov_process_free(call);
    return rc;
}

static int read_concurrency(int64_t *out, prov_process *self)
{
    json_t *computer = NULL;
    char *text = NULL;
    int rc;

    if (prov_process_input(self, "concurrency"))
        return prov_node_get_int(out, prov_process_input(self, "concurrency"), NULL);
    if ((rc = prov_computer_describe(&text, prov_process_store(self),
                                     prov_node_computer(prov_process_input(self, "code")))) ==
            PROV_OK &&
        (rc = prov_json_parse(&computer, text, NULL)) == PROV_OK)
        *out = strcmp(json_string_value(json_object_get(computer, "scheduler")), "direct") == 0
                   ? 2
                   : PROV__EOS_POINTS_MAX;
    json_decref(computer);
    prov_free(text);
    return rc;
}

static int run(prov_process *self, void *unused)
{
    prov_process *jobs[PROV__EOS_POINTS_MAX] = {0};
    const char *plugin;
    int64_t limit = 0;
    json_t *scales;
    size_t count;
    int rc;

    (void)unused;
    if ((rc = prov_node_get_str(&plugin, prov_process_input(self, "calculation"), NULL)) < 0 ||
        (rc = read_concurrency(&limit, self)) < 0 ||
        (rc = prov__json_of(&scales, prov_process_input(self, "scales"))) < 0)
        return rc;
    if ((count = json_array_size(scales)) < 4 || count > PROV__EOS_POINTS_MAX || limit < 1) {
        rc = prov__refuse("'scales' needs 4 to %d numbers, and 'concurrency' is at least 1",
                          PROV__EOS_POINTS_MAX);
        count = 0;
    }
    for (size_t i = 0; i < count && rc == PROV_OK; i++)
        rc = prepare_point(&jobs[i], self, plugin, json_array_get(scales, i));
    if (rc == PROV_OK && (rc = prov_process_run_all(jobs, count, (size_t)limit, NULL)) == PROV_OK)
        rc = fit(self, jobs, count);
    for (size_t i = 0; i < count; i++)
        prov_process_free(jobs[i]);
    json_decref(scales);
    return rc;
}

static const prov_port inputs[] = {
    {"calculation", "data.str", "The plugin for each point: qe.pw or lammps.energy", NULL, 0},
    {"code", "data.code", "Its code", NULL, 0},
    {"structure", "data.structure", "Near its equilibrium volume", NULL, 0},
    {"scales", "data.list", "Factors for its lengths", "[0.97, 0.98, 0.99, 1.0, 1.01, 1.02, 1.03]",
     0},
    {"concurrency", "data.int",
     "How many jobs run at once; by default 2, or all if there is a queue", NULL,
     PROV_PORT_OPTIONAL},
    {"options", "data.dict", "The options of each job", NULL, PROV_PORT_OPTIONAL},
    {"parameters", "data.dict", "For qe.pw", NULL, PROV_PORT_OPTIONAL},
    {"kpoints", "data.kpoints", "For qe.pw", NULL, PROV_PORT_OPTIONAL},
    {"pseudos", "data.file", "For qe.pw", NULL, PROV_PORT_OPTIONAL | PROV_PORT_NAMESPACE},
    {"potential", "data.file", "For lammps.energy", NULL, PROV_PORT_OPTIONAL},
    {"pair_style", "data.str", "For lammps.energy", NULL, PROV_PORT_OPTIONAL},
    {0}};

static const prov_port outputs[] = {
    {"fit", "data.dict",
     "At the minimum: volume, scale, energy, bulk_modulus and its derivative; and the points", NULL,
     0},
    {0}};

const prov_workflow_type prov__eos = {
    PROV_WORKFLOW_TYPE("eos", "An equation of state, with a Birch-Murnaghan fit"), .inputs = inputs,
    .outputs = outputs, .exit_codes = exit_codes, .run = run};
