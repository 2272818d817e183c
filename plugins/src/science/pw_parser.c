/* Quantum ESPRESSO's pw.x: its output. Nothing is set until all of it has been read. */
#include <stdlib.h>
#include <string.h>

#include "pw.h"

#define EV_PER_RY  13.605693122994
#define A_PER_BOHR 0.529177210903

typedef struct results {
    prov_structure *s;
    double energy, stress[9], *forces;
    bool has_stress, moved;
} results;

/* What follows the last `mark`, or NULL. */
static const char *after_last(const char *text, const char *mark)
{
    const char *last = NULL;

    for (; (text = strstr(text, mark)); last = text)
        text += strlen(mark);
    return last;
}

static const char *after(const char *text, const char *mark)
{
    return text && (text = strstr(text, mark)) ? text + strlen(mark) : NULL;
}

static bool read_results(results *r, const char *text)
{
    const char *step = after_last(text, "\n!    total energy"), *at = after(step, "=");

    if (!prov__take_numbers(&r->energy, 1, &at))
        return false;
    r->energy *= EV_PER_RY;
    at = after(step, "Forces acting on atoms");
    for (size_t i = 0; i < r->s->count; i++)
        if (!(at = after(at, " force =")) || !prov__take_numbers(&r->forces[3 * i], 3, &at))
            return false;
    for (size_t i = 0; i < 3 * r->s->count; i++)
        r->forces[i] *= EV_PER_RY / A_PER_BOHR;
    r->has_stress = (at = after(step, "total   stress"));
    for (size_t i = 0; i < 3 && r->has_stress; i++)
        if (!(at = after(at, "\n")) || !prov__take_numbers(&r->stress[3 * i], 3, &at))
            return false;
    for (int i = 0; i < 9; i++)
        r->stress[i] *=
            EV_PER_RY / (A_PER_BOHR * A_PER_BOHR * A_PER_BOHR) * PROV__GPA_PER_EV_PER_A3;
    return true;
}

static bool read_positions(results *r, const char *text)
{
    const char *at = after_last(text, "ATOMIC_POSITIONS (angstrom)");
    prov_atom *atoms = (prov_atom *)r->s->atoms;

    r->moved = at != NULL;
    for (size_t i = 0; i < r->s->count && r->moved; i++)
        if (!(at = after(after(at, "\n"), atoms[i].symbol)) ||
            !prov__take_numbers(atoms[i].position, 3, &at))
            return false;
    return true;
}

static int give_results(prov_process *job, results *r, const char *text)
{
    prov_node *structure = NULL;
    int rc = PROV_OK;

    if (strstr(text, "convergence NOT achieved after"))
        return PROV__PW_SCF_UNCONVERGED;
    /* It also says that it is done when it was stopped early. */
    if (!strstr(text, "JOB DONE.") || strstr(text, "Maximum CPU time exceeded") ||
        strstr(text, "stopped by user request") || !read_results(r, text) ||
        !read_positions(r, text))
        return PROV__PW_INCOMPLETE;
    if (r->moved)
        rc = prov__give(job, "structure", &structure,
                        prov_structure_new(&structure, prov_process_store(job), r->s));
    if (rc == PROV_OK && r->moved && !strstr(text, "Begin final coordinates"))
        return PROV__PW_IONS_UNCONVERGED;
    if (rc < 0 || (rc = prov_process_set_output_float(job, "energy", r->energy)) < 0 ||
        (rc = prov__give_rows(job, "forces", r->forces, r->s->count)) < 0)
        return rc;
    return r->has_stress ? prov__give_rows(job, "stress", r->stress, 3) : PROV_OK;
}

static int parse(prov_process *job, prov_node *retrieved)
{
    results r = {0};
    char *text;
    int rc = prov_node_read(&text, NULL, retrieved, PROV__PW_OUTPUT);

    if (rc < 0)
        return rc == PROV_ENOTFOUND ? PROV__PW_INCOMPLETE : rc;
    if ((rc = prov_structure_get(&r.s, prov_process_input(job, "structure"))) == PROV_OK)
        rc = (r.forces = calloc(r.s->count, 3 * sizeof *r.forces))
                 ? give_results(job, &r, text)
                 : prov_error_set(PROV_ENOMEM, "out of memory");
    free(r.forces);
    prov_free(r.s);
    prov_free(text);
    return rc;
}

const prov_parser prov__pw_parser = {PROV_PARSER("qe.pw", "Reads pw.x's standard output"),
                                     .cache_version = 1, .parse = parse};
