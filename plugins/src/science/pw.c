#include "science/pw.h"

#include <ctype.h>
#include <prov/json.h>
#include <prov/prov.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "data/elements.h"
#include "data/geometry.h"
#include "data/structure_text.h"
#include "support/failure.h"
#include "support/node_json.h"
#include "support/numbers.h"
#include "support/text_stream.h"

#define INPUT_FILE "pw.in"

/* A name may have indices, as "starting_magnetization(1)" does. */
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_(),"

/* In units of 1e-11 Ry. With pw.x's own 1e-6 Ry, the noise shows in an equation of state. */
#define CONVERGENCE_PER_ATOM 5

/* ---- The namelists ---- */

/* In the order in which pw.x reads them. */
enum {
    CONTROL,
    SYSTEM,
    ELECTRONS,
    IONS,
    NAMELIST_COUNT
};

static const char *const namelist_names[NAMELIST_COUNT] = {
    [CONTROL] = "control",
    [SYSTEM] = "system",
    [ELECTRONS] = "electrons",
    [IONS] = "ions",
};

/* Whether a parameter follows from the other inputs, or is one that the parser relies on. */
static bool is_set_by_plugin(const char *name)
{
    static const char *const names[] = {
        "pseudo_dir", "outdir", "wfcdir", "prefix", "tprnfor", "tstress",
        "ibrav",      "nat",    "ntyp",   "a",      "b",       "c",
    };

    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (strcasecmp(name, names[i]) == 0)
            return true;
    return strncasecmp(name, "celldm", strlen("celldm")) == 0;
}

static bool is_supported_calculation(const json_t *value)
{
    const char *text = json_string_value(value);

    return text && (strcmp(text, "scf") == 0 || strcmp(text, "relax") == 0);
}

static int check_parameter(const char *name, const json_t *value)
{
    if (is_set_by_plugin(name))
        return prov__refuse("the plugin itself sets '%s'; take it out of the parameters", name);
    if (!isalpha((unsigned char)name[0]) || strspn(name, NAME_CHARACTERS) != strlen(name))
        return prov__refuse("'%s' cannot be the name of a pw.x parameter", name);
    if (strcasecmp(name, "calculation") == 0 && !is_supported_calculation(value))
        return prov__refuse("the parameter 'calculation' must be \"scf\" or \"relax\"");
    return PROV_OK;
}

static int put_parameter(FILE *file, const char *name, const json_t *value)
{
    const char *text = json_string_value(value);
    int rc;

    if ((rc = check_parameter(name, value)) < 0)
        return rc;

    fprintf(file, "  %s =", name);
    if (json_is_boolean(value)) {
        fputs(json_is_true(value) ? " .true." : " .false.", file);
    } else if (json_is_integer(value)) {
        fprintf(file, " %lld", (long long)json_integer_value(value));
    } else if (json_is_real(value)) {
        double real = json_real_value(value);
        prov__put_numbers(file, &real, 1);
    } else if (text && *text && !strpbrk(text, "'\n\r")) {
        fprintf(file, " '%s'", text);
    } else {
        return prov__refuse(
            "the parameter '%s' must be a number, a boolean or one line without a quote", name);
    }
    fputc('\n', file);
    return PROV_OK;
}

/* The user's parameters follow these, so the user's conv_thr wins. */
static void put_own_parameters(FILE *file, int namelist, size_t atom_count, size_t species_count)
{
    if (namelist == CONTROL)
        fputs("  pseudo_dir = 'pseudo', outdir = 'out', tprnfor = .true., tstress = .true.\n",
              file);
    else if (namelist == SYSTEM)
        fprintf(file, "  ibrav = 0, nat = %zu, ntyp = %zu\n", atom_count, species_count);
    else if (namelist == ELECTRONS)
        fprintf(file, "  conv_thr = %zud-11\n", CONVERGENCE_PER_ATOM * atom_count);
}

static bool holds_only_namelists(const json_t *parameters)
{
    size_t known = 0;

    for (int namelist = 0; namelist < NAMELIST_COUNT; namelist++)
        if (json_is_object(json_object_get(parameters, namelist_names[namelist])))
            known++;
    return known == json_object_size(parameters);
}

static int put_namelists(FILE *file, const json_t *parameters, size_t atom_count,
                         size_t species_count)
{
    int rc;

    if (!holds_only_namelists(parameters))
        return prov__refuse(
            "the input 'parameters' may hold only the objects control, system, electrons and ions");

    for (int namelist = 0; namelist < NAMELIST_COUNT; namelist++) {
        json_t *given = json_object_get(parameters, namelist_names[namelist]);
        const char *name;
        json_t *value;

        fprintf(file, "&%s\n", namelist_names[namelist]);
        put_own_parameters(file, namelist, atom_count, species_count);
        json_object_foreach (given, name, value)
            if ((rc = put_parameter(file, name, value)) < 0)
                return rc;
        fputs("/\n", file);
    }
    return PROV_OK;
}

/* ---- The cards ---- */

/* Writes an element's line, and gives the job its pseudopotential. */
static int put_species(FILE *file, prov_process *job, const char *symbol)
{
    char label[32];
    snprintf(label, sizeof label, "pseudos__%s", symbol);
    prov_node *pseudo = prov_process_input(job, label);
    if (!pseudo)
        return prov__refuse("the structure holds %s, so the input '%s' is needed", symbol, label);

    double mass = prov__atomic_mass(symbol);
    fputs(symbol, file);
    prov__put_numbers(file, &mass, 1);
    fprintf(file, " %s.UPF\n", symbol);

    char path[32];
    snprintf(path, sizeof path, "pseudo/%s.UPF", symbol);
    return prov_job_copy(job, path, pseudo);
}

/* pw.x can shift a mesh by half a step, which it writes as 1, or not at all. */
static bool read_mesh(int mesh[3], int shift[3], json_t *kpoints)
{
    double offset[3];

    if (json_unpack(kpoints, "{s[iii] s[FFF]}", "mesh", &mesh[0], &mesh[1], &mesh[2], "offset",
                    &offset[0], &offset[1], &offset[2]) < 0)
        return false;

    for (int axis = 0; axis < 3; axis++) {
        if (offset[axis] != 0 && offset[axis] != 0.5)
            return false;
        shift[axis] = offset[axis] == 0 ? 0 : 1;
    }
    return true;
}

static int put_kpoints(FILE *file, const prov_node *node)
{
    json_t *kpoints;
    int rc;

    if ((rc = prov__json_of(&kpoints, node)) < 0)
        return rc;

    int mesh[3];
    int shift[3];
    bool is_usable = read_mesh(mesh, shift, kpoints);
    json_decref(kpoints);
    if (!is_usable)
        return prov__refuse("pw.x needs 'kpoints' to be a mesh whose offsets are 0 or 0.5");

    fputs("K_POINTS automatic\n", file);
    fprintf(file, "%d %d %d %d %d %d\n", mesh[0], mesh[1], mesh[2], shift[0], shift[1], shift[2]);
    return PROV_OK;
}

/* ---- The job ---- */

static int put_input(FILE *file, prov_process *job, const json_t *parameters,
                     const prov_structure *structure)
{
    const char *species[PROV__ELEMENTS];
    size_t species_count = prov__species(species, structure);
    int rc;

    if (structure->open)
        return prov__refuse("pw.x needs a periodic 'structure'; give it a cell");
    if ((rc = put_namelists(file, parameters, structure->count, species_count)) < 0)
        return rc;

    fputs("ATOMIC_SPECIES\n", file);
    for (size_t i = 0; i < species_count; i++)
        if ((rc = put_species(file, job, species[i])) < 0)
            return rc;

    fputs("CELL_PARAMETERS angstrom\n", file);
    prov__put_cell(file, structure);

    fputs("ATOMIC_POSITIONS angstrom\n", file);
    prov__put_atoms(file, structure);

    return put_kpoints(file, prov_process_input(job, "kpoints"));
}

static int prepare(prov_process *job)
{
    prov_structure *structure = NULL;
    json_t *parameters = NULL;
    prov__text_stream input = {0};
    int rc;

    if ((rc = prov_structure_get(&structure, prov_process_input(job, "structure"))) < 0)
        goto done;
    if ((rc = prov__json_of(&parameters, prov_process_input(job, "parameters"))) < 0)
        goto done;

    if ((rc = prov__text_stream_open(&input)) < 0)
        goto done;
    if ((rc = put_input(input.file, job, parameters, structure)) < 0)
        goto done;
    if ((rc = prov__text_stream_to_job(&input, job, INPUT_FILE)) < 0)
        goto done;

    /* A failure of either of these fails the job. */
    prov_job_command(job, (const char *[]){"-in", INPUT_FILE, NULL}, NULL, PROV__PW_OUTPUT);
    prov_job_retrieve(job, PROV__PW_OUTPUT);

done:
    prov__text_stream_clear(&input);
    json_decref(parameters);
    prov_free(structure);
    return rc;
}

static const prov_port inputs[] = {
    {
        .name = "structure",
        .type = "data.structure",
        .help = "A periodic structure",
    },
    {
        .name = "parameters",
        .type = "data.dict",
        .help = "The namelists, such as {\"system\": {\"ecutwfc\": 18}}",
    },
    {
        .name = "kpoints",
        .type = "data.kpoints",
        .help = "The mesh",
        .default_json = "[1, 1, 1]",
    },
    {
        .name = "pseudos",
        .type = "data.file",
        .help = "A pseudopotential for each element, such as pseudos__Si",
        .flags = PROV_PORT_NAMESPACE,
    },
    {0},
};

static const prov_port outputs[] = {
    {
        .name = "energy",
        .type = "data.float",
        .help = "The total energy, in eV",
    },
    {
        .name = "forces",
        .type = "data.array",
        .help = "On each atom, in eV/Å",
    },
    {
        .name = "stress",
        .type = "data.array",
        .help = "In GPa; positive if the cell would expand",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "structure",
        .type = "data.structure",
        .help = "After a relaxation, even one that did not converge",
        .flags = PROV_PORT_OPTIONAL,
    },
    {0},
};

static const prov_exit_code exit_codes[] = {
    {
        .status = PROV__PW_INCOMPLETE,
        .label = "ERROR_OUTPUT_INCOMPLETE",
        .message = "pw.x did not finish, or its output is cut short; see pw.out",
    },
    {
        .status = PROV__PW_SCF_UNCONVERGED,
        .flags = PROV_EXIT_REUSABLE,
        .label = "ERROR_SCF_NOT_CONVERGED",
        .message = "the electrons did not converge",
    },
    {
        .status = PROV__PW_IONS_UNCONVERGED,
        .flags = PROV_EXIT_REUSABLE,
        .label = "ERROR_RELAX_NOT_CONVERGED",
        .message = "the relaxation did not converge",
    },
    {0},
};

const prov_calculation_type prov__pw = {
    PROV_CALCULATION_TYPE("qe.pw", "Quantum ESPRESSO's pw.x: scf and relax"),
    .cache_version = 1,
    .inputs = inputs,
    .outputs = outputs,
    .exit_codes = exit_codes,
    .prepare = prepare,
    .parser = "qe.pw",
};
