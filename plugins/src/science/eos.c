/* The workflow scales the structure with the function eos.scale, runs the calculation on each
 * scaled one, and fits their energies with the function eos.fit. */
#include "science/eos.h"

#include <math.h>
#include <prov/json.h>
#include <prov/prov.h>
#include <stdio.h>
#include <string.h>

#include "data/geometry.h"
#include "data/structure_node.h"
#include "science/eos_fit.h"
#include "science/outputs.h"
#include "support/failure.h"
#include "support/node_json.h"

#define LABEL_SIZE 32
/* The share by which a volume that is kept may still change. */
#define VOLUME_SLACK 1e-4
/* How many jobs run at once by default where no queue limits them. */
#define CONCURRENCY_WITHOUT_QUEUE 2

enum {
    POINT_FAILED = 300,
    NO_MINIMUM = 301
};

static const prov_exit_code exit_codes[] = {
    {
        .status = POINT_FAILED,
        .label = "ERROR_POINT_FAILED",
        .message = "a calculation failed; 'prov list' shows which",
    },
    {
        .status = NO_MINIMUM,
        .label = "ERROR_NO_MINIMUM",
        .message = "the energy has no minimum within the scales; widen or move them",
    },
    {0},
};

/* The label of a point's input to eos.fit, such as "energies__3". Returns `label`. */
static const char *point_label(char label[LABEL_SIZE], const char *stem, size_t number)
{
    snprintf(label, LABEL_SIZE, "%s__%zu", stem, number);
    return label;
}

/* ---- The function eos.scale ---- */

static void scale_vector(double vector[3], double factor)
{
    for (int k = 0; k < 3; k++)
        vector[k] *= factor;
}

static int scale_structure(prov_process *self, void *unused)
{
    prov__full_structure structure = {0};
    double factor;
    int rc;

    (void)unused;
    if ((rc = prov_node_get_float(&factor, prov_process_input(self, "scale"), NULL)) < 0)
        goto done;
    if ((rc = prov__structure_from_node(&structure, prov_process_input(self, "structure"))) < 0)
        goto done;

    for (int axis = 0; axis < 3; axis++)
        scale_vector(structure.plain.cell[axis], factor);
    for (size_t i = 0; i < structure.plain.count; i++)
        scale_vector(structure.atoms[i].position, factor);
    rc = prov__output_structure(self, &structure);

done:
    prov__full_structure_clear(&structure);
    return rc;
}

static const prov_function scale_function = {
    PROV_FUNCTION_INIT,
    .name = "eos.scale",
    .run = scale_structure,
    .cache_version = 2,
};

/* ---- The function eos.fit ---- */

typedef struct point_list {
    double volumes[PROV__EOS_POINTS_MAX];
    double energies[PROV__EOS_POINTS_MAX];
    size_t count;
} point_list;

static int read_volume(double *out, const prov_node *node)
{
    prov_structure *structure;
    int rc;

    if ((rc = prov_structure_get(&structure, node)) < 0)
        return rc;
    *out = fabs(prov__cell_volume(structure));
    if (structure->open != 0)
        rc = prov__refuse("an equation of state needs a 'structure' that is periodic in all "
                          "directions; see its pbc");
    prov_free(structure);
    return rc;
}

static int read_points(point_list *points, prov_process *self)
{
    char label[LABEL_SIZE];
    int rc;

    points->count = 0;
    for (size_t i = 0; i < PROV__EOS_POINTS_MAX; i++) {
        const prov_node *energy = prov_process_input(self, point_label(label, "energies", i));
        if (!energy)
            break;
        if ((rc = prov_node_get_float(&points->energies[i], energy, NULL)) < 0)
            return rc;

        const prov_node *structure = prov_process_input(self, point_label(label, "structures", i));
        if ((rc = read_volume(&points->volumes[i], structure)) < 0)
            return rc;
        points->count++;
    }
    return PROV_OK;
}

/* NULL after a failure. */
static json_t *numbers_to_json(const double *numbers, size_t count)
{
    json_t *list = json_array();

    for (size_t i = 0; i < count; i++)
        prov__append_or_drop(&list, json_real(numbers[i]));
    return list;
}

static int output_fit(prov_process *self, const prov__eos_minimum *minimum, double given_volume,
                      const point_list *points)
{
    /* clang-format off */
    json_t *fit = json_pack("{sf sf sf sf sf so so}",
        "volume", minimum->volume,
        "scale", cbrt(minimum->volume / given_volume),
        "energy", minimum->energy,
        "bulk_modulus", minimum->bulk_modulus,
        "bulk_modulus_derivative", minimum->derivative,
        "volumes", numbers_to_json(points->volumes, points->count),
        "energies", numbers_to_json(points->energies, points->count));
    /* clang-format on */
    if (!fit)
        return prov__out_of_memory();

    char *text = NULL;
    int rc = prov_json_format(&text, fit, 0);
    if (rc == PROV_OK)
        rc = prov_process_set_output_json(self, "fit", text);
    json_decref(fit);
    prov_free(text);
    return rc;
}

/* Returns an exit status or an error. */
static int fit_curve(prov_process *self, void *unused)
{
    double given_volume;
    point_list points;
    int rc;

    (void)unused;
    if ((rc = read_volume(&given_volume, prov_process_input(self, "structure"))) < 0)
        return rc;
    if ((rc = read_points(&points, self)) < 0)
        return rc;

    prov__eos_minimum minimum;
    if (!prov__eos_fit(&minimum, points.volumes, points.energies, points.count))
        return NO_MINIMUM;
    return output_fit(self, &minimum, given_volume, &points);
}

static const prov_function fit_function = {
    PROV_FUNCTION_INIT, .name = "eos.fit",        .run = fit_curve,
    .cache_version = 1, .exit_codes = exit_codes,
};

/* ---- The workflow ---- */

static int forward_options(prov_process *job, const prov_node *input)
{
    char *options;
    int rc;

    if ((rc = prov_node_get_json(&options, input, NULL)) < 0)
        return rc;
    rc = prov_job_set_options(job, options);
    prov_free(options);
    return rc;
}

/* All inputs but the workflow's own go to each calculation. */
static int forward_input(prov_link_type type, const char *label, prov_node *input, void *job)
{
    static const char *const own[] = {"structure", "calculation", "scales", "concurrency"};

    (void)type;
    for (size_t i = 0; i < sizeof own / sizeof *own; i++)
        if (strcmp(label, own[i]) == 0)
            return PROV_OK;

    if (strcmp(label, "options") == 0)
        return forward_options(job, input);
    return prov_process_set_input(job, label, input);
}

static int give_scaled_structure(prov_process *job, prov_process *self, double scale)
{
    prov_process *call;
    int rc;

    if ((rc = prov_process_new(&call, prov_process_store(self), &scale_function)) < 0)
        return rc;

    /* A failure to set an input fails the run. */
    prov_process_set_input(call, "structure", prov_process_input(self, "structure"));
    prov_process_set_input_float(call, "scale", scale);
    rc = prov_process_run(call, NULL);
    if (rc == PROV_OK)
        rc = prov_process_set_input(job, "structure", prov_process_output(call, "structure"));
    prov_process_free(call);
    return rc;
}

/* The caller frees *job, also after a failure. */
static int prepare_point(prov_process **job, prov_process *self, const char *plugin,
                         const json_t *scale)
{
    double factor = json_number_value(scale); /* 0 for what is not a number */
    int rc;

    if (factor <= 0)
        return prov__refuse("the input 'scales' must be a list of positive numbers");
    if ((rc = prov_launch_new(job, prov_process_store(self), plugin)) < 0)
        return rc;
    if ((rc = give_scaled_structure(*job, self, factor)) < 0)
        return rc;
    return prov_node_each_link(prov_process_node(self), PROV_INCOMING, PROV_LINKS_INPUT,
                               forward_input, *job);
}

/* The fit takes each energy to belong to the volume that its job was given. */
static int check_volume_kept(const prov_process *job)
{
    const prov_node *relaxed = prov_process_output(job, "structure");
    double before;
    double after;
    int rc;

    if (!relaxed)
        return PROV_OK;
    if ((rc = read_volume(&before, prov_process_input(job, "structure"))) < 0)
        return rc;
    if ((rc = read_volume(&after, relaxed)) < 0)
        return rc;
    if (fabs(after - before) > VOLUME_SLACK * before)
        return prov__refuse("a calculation changed the volume of its cell; for an equation of "
                            "state, relax only the atoms or the cell's shape");
    return PROV_OK;
}

static int fit_points(int *exit_status, prov_process *self, prov_process *const *jobs, size_t count)
{
    int rc;

    for (size_t i = 0; i < count; i++) {
        if ((rc = check_volume_kept(jobs[i])) < 0)
            return rc;
        if (prov_node_exit_status(prov_process_node(jobs[i])) != 0) {
            *exit_status = POINT_FAILED;
            return PROV_OK;
        }
    }

    prov_process *call;
    if ((rc = prov_process_new(&call, prov_process_store(self), &fit_function)) < 0)
        return rc;

    prov_process_set_input(call, "structure", prov_process_input(self, "structure"));
    for (size_t i = 0; i < count; i++) {
        char label[LABEL_SIZE];

        prov_process_set_input(call, point_label(label, "structures", i),
                               prov_process_input(jobs[i], "structure"));
        prov_process_set_input(call, point_label(label, "energies", i),
                               prov_process_output(jobs[i], "energy"));
    }
    if ((rc = prov_process_run(call, NULL)) < 0)
        goto done;

    *exit_status = prov_node_exit_status(prov_process_node(call));
    if (*exit_status == 0)
        rc = prov_process_set_output(self, "fit", prov_process_output(call, "fit"));

done:
    prov_process_free(call);
    return rc;
}

static int default_concurrency(int64_t *out, prov_process *self)
{
    const char *name = prov_node_computer(prov_process_input(self, "code"));
    char *description = NULL;
    json_t *computer = NULL;
    int rc;

    if ((rc = prov_computer_describe(&description, prov_process_store(self), name)) < 0)
        goto done;
    if ((rc = prov_json_parse(&computer, description, NULL)) < 0)
        goto done;

    const char *scheduler = json_string_value(json_object_get(computer, "scheduler"));
    bool has_queue = strcmp(scheduler, "direct") != 0;
    *out = has_queue ? PROV__EOS_POINTS_MAX : CONCURRENCY_WITHOUT_QUEUE;

done:
    json_decref(computer);
    prov_free(description);
    return rc;
}

static int read_concurrency(int64_t *out, prov_process *self)
{
    const prov_node *given = prov_process_input(self, "concurrency");

    if (given)
        return prov_node_get_int(out, given, NULL);
    return default_concurrency(out, self);
}

static int run_points(int *exit_status, prov_process *self, const char *plugin,
                      const json_t *scales, int64_t concurrency)
{
    size_t count = json_array_size(scales);
    if (count < PROV__EOS_POINTS_MIN || count > PROV__EOS_POINTS_MAX || concurrency < 1)
        return prov__refuse("'scales' needs %d to %d numbers, and 'concurrency' is at least 1",
                            PROV__EOS_POINTS_MIN, PROV__EOS_POINTS_MAX);

    prov_process *jobs[PROV__EOS_POINTS_MAX] = {0};
    int rc;
    for (size_t i = 0; i < count; i++)
        if ((rc = prepare_point(&jobs[i], self, plugin, json_array_get(scales, i))) < 0)
            goto done;
    if ((rc = prov_process_run_all(jobs, count, (size_t)concurrency, NULL)) < 0)
        goto done;
    rc = fit_points(exit_status, self, jobs, count);

done:
    for (size_t i = 0; i < count; i++)
        prov_process_free(jobs[i]);
    return rc;
}

/* Returns an exit status or an error. */
static int run_workflow(prov_process *self, void *unused)
{
    const char *plugin;
    int64_t concurrency = 0;
    json_t *scales;
    int rc;

    (void)unused;

    /* A structure without a volume is refused before any job runs. */
    double volume;
    if ((rc = read_volume(&volume, prov_process_input(self, "structure"))) < 0)
        return rc;
    if ((rc = prov_node_get_str(&plugin, prov_process_input(self, "calculation"), NULL)) < 0)
        return rc;
    if ((rc = read_concurrency(&concurrency, self)) < 0)
        return rc;
    if ((rc = prov__json_of(&scales, prov_process_input(self, "scales"))) < 0)
        return rc;

    int exit_status = 0;
    rc = run_points(&exit_status, self, plugin, scales, concurrency);
    json_decref(scales);
    if (rc < 0)
        return rc;
    return exit_status;
}

static const prov_port inputs[] = {
    {
        .name = "calculation",
        .type = "data.str",
        .help = "The plugin for each point: qe.pw or lammps.energy",
    },
    {
        .name = "code",
        .type = "data.code",
        .help = "Its code",
    },
    {
        .name = "structure",
        .type = "data.structure",
        .help = "Near its equilibrium volume",
    },
    {
        .name = "scales",
        .type = "data.list",
        .help = "Factors for its lengths",
        .default_json = "[0.97, 0.98, 0.99, 1.0, 1.01, 1.02, 1.03]",
    },
    {
        .name = "concurrency",
        .type = "data.int",
        .help = "How many jobs run at once; by default 2, or all if there is a queue",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "options",
        .type = "data.dict",
        .help = "The options of each job",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "parameters",
        .type = "data.dict",
        .help = "For qe.pw",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "kpoints",
        .type = "data.kpoints",
        .help = "For qe.pw",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "pseudos",
        .type = "data.file",
        .help = "For qe.pw",
        .flags = PROV_PORT_OPTIONAL | PROV_PORT_NAMESPACE,
    },
    {
        .name = "cards",
        .type = "data.dict",
        .help = "For qe.pw",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "potential",
        .type = "data.file",
        .help = "For lammps.energy",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "pair_style",
        .type = "data.str",
        .help = "For lammps.energy",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "minimize",
        .help = "For lammps.energy",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "force_tolerance",
        .type = "data.float",
        .help = "For lammps.energy",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "max_steps",
        .type = "data.int",
        .help = "For lammps.energy",
        .flags = PROV_PORT_OPTIONAL,
    },
    {0},
};

static const prov_port outputs[] = {
    {
        .name = "fit",
        .type = "data.dict",
        .help = "At the minimum: volume, scale, energy, bulk_modulus and its derivative; and the "
                "points",
    },
    {0},
};

const prov_workflow_type prov__eos = {
    PROV_WORKFLOW_TYPE("eos", "An equation of state, with a Birch-Murnaghan fit"),
    .inputs = inputs,
    .outputs = outputs,
    .exit_codes = exit_codes,
    .run = run_workflow,
};
