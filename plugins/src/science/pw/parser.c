/* No output is set until all of the text has been read, so a run that was cut short has none. */
#include "science/pw/parser.h"

#include <math.h>
#include <prov/prov.h>
#include <stdlib.h>
#include <string.h>

#include "data/kpoints.h"
#include "data/structure_node.h"
#include "science/outputs.h"
#include "science/pw/job.h"
#include "science/pw/parameters.h"
#include "science/pw/results.h"
#include "science/units.h"
#include "support/failure.h"
#include "support/search.h"

/* In kbar, as in pw.x. */
#define DEFAULT_PRESSURE_THRESHOLD 0.5

/* The values of cell_dofree that leave the volume free, and so should reach the pressure. */
#define FREE_VOLUME "all ibrav volume xyz"

typedef struct pw_run {
    prov_process *job;
    char *text;  /* its standard output */
    char *crash; /* the file of errors; NULL if there is none */
    prov__pw_parameters parameters;
    prov__full_structure structure; /* a copy of the input, which takes the latest geometry */
    prov__pw_step step;
    prov__pw_bands bands;
    int status;
} pw_run;

/* ---- Failures ---- */

/* Gives the line that has `mark`. */
static const char *find_line(size_t *length, const char *text, const char *mark)
{
    const char *line = strstr(text, mark);
    if (!line)
        return NULL;

    while (line > text && line[-1] != '\n')
        line--;
    *length = strcspn(line, "\n");
    return line;
}

/* Gives the text of an error, which stands between two lines of percent signs. */
static const char *find_error(size_t *length, const char *text, const char *mark)
{
    const char *start = text ? strstr(text, mark) : NULL;
    if (!start)
        return NULL;

    const char *end = strstr(start, "%%%%");
    *length = end ? (size_t)(end - start) : strlen(start);
    return start;
}

/* pw.x also says that it is done when it was stopped early. */
static const char *find_reason_to_stop(size_t *length, const pw_run *run)
{
    static const char *const marks[] = {
        "stopped by user request",
        "G_par is NOT a reciprocal lattice vector",
        "[Q, R] = qr(X, 0) failed",
    };

    const char *reason = find_error(length, run->text, "Error in routine");
    if (!reason)
        reason = find_error(length, run->crash, "from ");
    for (size_t i = 0; !reason && i < sizeof marks / sizeof *marks; i++)
        reason = find_line(length, run->text, marks[i]);
    return reason;
}

/* pw.x only warns of a card that it does not know. It words a spare namelist the same way. */
static const char *find_ignored_card(size_t *length, const char *text)
{
    static const char mark[] = "Warning: card ";
    bool is_in_namelist = false;

    for (const char *at = prov__after(text, mark); at; at = prov__after(at, mark)) {
        const char *card = at + strspn(at, " ");

        if (*card == '&') {
            is_in_namelist = true;
        } else if (*card == '/') {
            is_in_namelist = false;
        } else if (!is_in_namelist) {
            const char *line = at - strlen("card ");

            *length = strcspn(line, "\n");
            return line;
        }
    }
    return NULL;
}

/* pw.x also only warns of some values that it does not know or cannot use. */
static const char *find_ignored_value(size_t *length, const char *text)
{
    static const char *const marks[] = {"WARNING: unknown ", " ignored, 'bfgs' assumed"};
    const char *line = NULL;

    for (size_t i = 0; !line && i < sizeof marks / sizeof *marks; i++)
        line = find_line(length, text, marks[i]);
    return line;
}

/* Only its output tells whether pw.x takes a functional for a hybrid. */
static bool ignored_exact_exchange(const pw_run *run)
{
    return json_number_value(prov__pw_get(&run->parameters, "system", "exx_fraction")) != 0 &&
           !strstr(run->text, "Fock");
}

/* Sets the status of a run that has no results, and else leaves it 0. */
static int judge_ending(pw_run *run)
{
    size_t length = 0;

    const char *reason = find_reason_to_stop(&length, run);
    if (reason) {
        run->status = PROV__PW_INCOMPLETE;
        return prov__quote_failure(run->job, "pw.x stopped:", reason, length);
    }

    if (strstr(run->text, "Maximum CPU time exceeded")) {
        run->status = PROV__PW_INCOMPLETE;
        return prov_process_set_exit_message(
            run->job, "pw.x stopped: Maximum CPU time exceeded; raise the parameter 'max_seconds'");
    }

    const char *warning = find_ignored_value(&length, run->text);
    if (warning) {
        run->status = PROV__PW_CARD_IGNORED;
        return prov__quote_failure(run->job, "this version of pw.x ignored a parameter:", warning,
                                   length);
    }

    const char *card = find_ignored_card(&length, run->text);
    if (card) {
        run->status = PROV__PW_CARD_IGNORED;
        return prov__quote_failure(run->job, "this version of pw.x does not know a card:", card,
                                   length);
    }

    if (strstr(run->text, "convergence NOT achieved after"))
        run->status = PROV__PW_SCF_UNCONVERGED;
    else if (!strstr(run->text, "JOB DONE."))
        run->status = PROV__PW_INCOMPLETE;
    return PROV_OK;
}

/* A relaxation that gives up may still print final coordinates. Some versions then even say "bfgs
 * converged", just after they say that the history was already reset. */
static bool relaxation_converged(const char *text)
{
    return strstr(text, "Begin final coordinates") && !strstr(text, "bfgs failed") &&
           !strstr(text, "history already reset at previous step") &&
           !strstr(text, "maximum number of steps has been reached");
}

/* vc-relax keeps the plane waves of its first cell, and ends with an scf in those of its last. That
 * shows whether the cell is really relaxed. */
static bool pressure_remains(const pw_run *run)
{
    const json_t *freedom = prov__pw_get(&run->parameters, "cell", "cell_dofree");
    const json_t *threshold = prov__pw_get(&run->parameters, "cell", "press_conv_thr");
    const double *stress = run->step.stress;

    if (run->parameters.mode != PROV__PW_VC_RELAX || !run->step.has_stress)
        return false;
    if (freedom && !prov__pw_value_is(freedom, FREE_VOLUME))
        return false;

    double wanted = json_number_value(prov__pw_get(&run->parameters, "cell", "press"));
    double reached = (stress[0] + stress[4] + stress[8]) / 3 * PROV__KBAR_PER_GPA;
    return fabs(reached - wanted) >
           (threshold ? json_number_value(threshold) : DEFAULT_PRESSURE_THRESHOLD);
}

/* ---- Results ---- */

static int output_if_printed(const pw_run *run, const char *label,
                             bool (*read)(double *out, const char *text))
{
    double value;

    if (!read(&value, run->text))
        return PROV_OK;
    return prov_process_set_output_float(run->job, label, value);
}

static int output_fermi_energies(const pw_run *run)
{
    double by_spin[2];
    int rc;

    if (!prov__pw_read_fermi_energies(by_spin, run->text))
        return output_if_printed(run, "fermi_energy", prov__pw_read_fermi_energy);
    if ((rc = prov_process_set_output_float(run->job, "fermi_energy_up", by_spin[0])) < 0)
        return rc;
    return prov_process_set_output_float(run->job, "fermi_energy_down", by_spin[1]);
}

static int output_step(const pw_run *run)
{
    const prov__pw_step *step = &run->step;
    int rc;

    if ((rc = prov_process_set_output_float(run->job, "energy", step->energy)) < 0)
        return rc;
    if (step->has_forces &&
        (rc = prov__output_rows(run->job, "forces", step->forces, run->structure.plain.count)) < 0)
        return rc;
    if (step->has_stress && (rc = prov__output_rows(run->job, "stress", step->stress, 3)) < 0)
        return rc;

    if ((rc = output_fermi_energies(run)) < 0)
        return rc;
    if ((rc = output_if_printed(run, "magnetization", prov__pw_read_magnetization)) < 0)
        return rc;
    return output_if_printed(run, "absolute_magnetization", prov__pw_read_absolute_magnetization);
}

static int take_self_consistent_results(pw_run *run)
{
    bool wants_forces = !json_is_false(prov__pw_get(&run->parameters, "control", "tprnfor"));
    bool relaxes = prov__pw_relaxes(&run->parameters);
    size_t atom_count = run->structure.plain.count;
    int rc;

    run->step.forces = calloc(atom_count, 3 * sizeof *run->step.forces);
    if (!run->step.forces)
        return prov__out_of_memory();

    if (!prov__pw_read_last_step(&run->step, atom_count, run->text) ||
        (wants_forces && !run->step.has_forces) ||
        (relaxes && !prov__pw_read_geometry(&run->structure, run->text))) {
        run->status = PROV__PW_INCOMPLETE;
        return PROV_OK;
    }

    if (relaxes && (rc = prov__output_structure(run->job, &run->structure)) < 0)
        return rc;

    /* A relaxation that did not converge gives its structure alone, for another to start from. */
    if (relaxes && !relaxation_converged(run->text)) {
        run->status = PROV__PW_IONS_UNCONVERGED;
        return PROV_OK;
    }
    if (pressure_remains(run))
        run->status = PROV__PW_PRESSURE_REMAINS;
    return output_step(run);
}

static int output_kpoints(prov_process *job, const prov__pw_bands *bands)
{
    prov_node *node;
    int rc = prov__kpoints_list_new(&node, prov_process_store(job), bands->points, bands->weights,
                                    bands->shape[1]);

    if (rc < 0)
        return rc;
    rc = prov_process_set_output(job, "kpoints", node);
    prov_node_free(node);
    return rc;
}

static int take_bands(pw_run *run)
{
    const prov__pw_bands *bands = &run->bands;
    int rc;

    if ((rc = prov__pw_read_bands(&run->bands, run->text)) < 0)
        return rc;
    if (!bands->energies) {
        run->status = PROV__PW_INCOMPLETE;
        return PROV_OK;
    }

    size_t rank = bands->shape[0] > 1 ? 3 : 2;
    if ((rc = prov__output_array(run->job, "bands", bands->energies, rank,
                                 bands->shape + 3 - rank)) < 0)
        return rc;
    if ((rc = output_kpoints(run->job, bands)) < 0)
        return rc;
    return output_fermi_energies(run);
}

/* ---- The plugin ---- */

static int read_run(pw_run *run, prov_node *retrieved)
{
    int rc = prov_node_read(&run->text, NULL, retrieved, PROV__PW_OUTPUT);
    if (rc == PROV_ENOTFOUND) {
        run->status = PROV__PW_INCOMPLETE;
        return PROV_OK;
    }
    if (rc < 0)
        return rc;

    rc = prov_node_read(&run->crash, NULL, retrieved, PROV__PW_CRASH_FILE);
    if (rc < 0 && rc != PROV_ENOTFOUND)
        return rc;

    rc = judge_ending(run);
    if (rc < 0 || run->status != 0)
        return rc;

    const prov_node *parameters = prov_process_input(run->job, "parameters");
    if ((rc = prov__pw_parameters_read(&run->parameters, parameters)) < 0)
        return rc;
    if (prov__pw_is_non_scf(&run->parameters))
        return take_bands(run);

    if (ignored_exact_exchange(run)) {
        run->status = PROV__PW_CARD_IGNORED;
        return prov_process_set_exit_message(
            run->job, "pw.x ignored the parameter 'exx_fraction', as 'input_dft' is no hybrid");
    }

    const prov_node *structure = prov_process_input(run->job, "structure");
    if ((rc = prov__structure_from_node(&run->structure, structure)) < 0)
        return rc;
    return take_self_consistent_results(run);
}

/* Returns an exit status or an error. */
static int parse(prov_process *job, prov_node *retrieved)
{
    pw_run run = {.job = job};
    int rc = read_run(&run, retrieved);

    prov__pw_bands_clear(&run.bands);
    free(run.step.forces);
    prov__full_structure_clear(&run.structure);
    prov__pw_parameters_clear(&run.parameters);
    prov_free(run.crash);
    prov_free(run.text);
    if (rc < 0)
        return rc;
    return run.status;
}

const prov_parser prov__pw_parser = {
    PROV_PARSER("qe.pw", "Reads pw.x's standard output"),
    .cache_version = 2,
    .parse = parse,
};
