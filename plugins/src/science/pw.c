/* Quantum ESPRESSO's pw.x: its input. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "pw.h"

static const char *const namelists[] = {"control", "system", "electrons", "ions"};

static bool is_ours(const char *key)
{
    static const char *const keys[] = {"pseudo_dir", "outdir",  "wfcdir", "prefix",
                                       "tprnfor",    "tstress", "ibrav",  "nat",
                                       "ntyp",       "a",       "b",      "c"};

    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++)
        if (strcasecmp(key, keys[i]) == 0)
            return true;
    return strncasecmp(key, "celldm", 6) == 0;
}

static int put_setting(FILE *file, const char *key, const json_t *value)
{
    const char *text = json_string_value(value);

    if (is_ours(key))
        return prov__refuse("the plugin itself sets '%s'; take it out of the parameters", key);
    if (!isalpha((unsigned char)*key) ||
        key[strspn(key, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_(),")])
        return prov__refuse("'%s' cannot be the name of a pw.x parameter", key);
    if (strcasecmp(key, "calculation") == 0 &&
        !(text && (strcmp(text, "scf") == 0 || strcmp(text, "relax") == 0)))
        return prov__refuse("the parameter 'calculation' must be \"scf\" or \"relax\"");
    fprintf(file, "  %s =", key);
    if (json_is_boolean(value))
        fputs(json_is_true(value) ? " .true." : " .false.", file);
    else if (json_is_integer(value))
        fprintf(file, " %lld", (long long)json_integer_value(value));
    else if (json_is_real(value))
        prov__put_numbers(file, &(double){json_real_value(value)}, 1);
    else if (text && *text && !strpbrk(text, "'\n\r"))
        fprintf(file, " '%s'", text);
    else
        return prov__refuse(
            "the parameter '%s' must be a number, a boolean or one line without a quote", key);
    fputc('\n', file);
    return PROV_OK;
}

static int put_namelists(FILE *file, json_t *parameters, const prov_structure *s, size_t species)
{
    size_t known = 0;
    const char *key;
    json_t *value;
    int rc = PROV_OK;

    for (size_t i = 0; i < sizeof namelists / sizeof *namelists; i++) {
        json_t *settings = json_object_get(parameters, namelists[i]);

        known += json_is_object(settings);
        fprintf(file, "&%s\n", namelists[i]);
        if (i == 0)
            fputs("  pseudo_dir = 'pseudo', outdir = 'out', tprnfor = .true., tstress = .true.\n",
                  file);
        if (i == 1)
            fprintf(file, "  ibrav = 0, nat = %zu, ntyp = %zu\n", s->count, species);
        /* pw.x's own 1e-6 shows in an equation of state. The user's value follows, and wins. */
        if (i == 2)
            fprintf(file, "  conv_thr = %zud-11\n", 5 * s->count);
        json_object_foreach (settings, key, value)
            if (rc == PROV_OK)
                rc = put_setting(file, key, value);
        fputs("/\n", file);
    }
    if (known < json_object_size(parameters))
        return prov__refuse(
            "the input 'parameters' may hold only the objects control, system, electrons and ions");
    return rc;
}

static int put_species(FILE *file, prov_process *job, const char *symbol)
{
    char label[32], name[32];
    prov_node *pseudo;

    snprintf(label, sizeof label, "pseudos__%s", symbol);
    snprintf(name, sizeof name, "pseudo/%s.UPF", symbol);
    if (!(pseudo = prov_process_input(job, label)))
        return prov__refuse("the structure holds %s, so the input '%s' is needed", symbol, label);
    fputs(symbol, file);
    prov__put_numbers(file, &(double){prov__atomic_mass(symbol)}, 1);
    fprintf(file, " %s.UPF\n", symbol);
    return prov_job_copy(job, name, pseudo);
}

static int put_kpoints(FILE *file, const prov_node *kpoints)
{
    double offset[3];
    json_t *value;
    int mesh[3], rc = prov__json_of(&value, kpoints);
    bool fits =
        rc == PROV_OK && json_unpack(value, "{s[iii] s[FFF]}", "mesh", &mesh[0], &mesh[1], &mesh[2],
                                     "offset", &offset[0], &offset[1], &offset[2]) == 0;

    json_decref(value);
    for (int i = 0; i < 3; i++)
        fits = fits && (offset[i] == 0 || offset[i] == 0.5);
    if (!fits)
        return rc < 0
                   ? rc
                   : prov__refuse("pw.x needs 'kpoints' to be a mesh whose offsets are 0 or 0.5");
    fprintf(file, "K_POINTS automatic\n%d %d %d %d %d %d\n", mesh[0], mesh[1], mesh[2],
            offset[0] > 0, offset[1] > 0, offset[2] > 0);
    return PROV_OK;
}

static int put_input(FILE *file, prov_process *job, json_t *parameters, const prov_structure *s)
{
    const char *species[PROV__ELEMENTS];
    size_t count = prov__species(species, s);
    int rc = s->open ? prov__refuse("pw.x needs a periodic 'structure'; give it a cell")
                     : put_namelists(file, parameters, s, count);

    fputs("ATOMIC_SPECIES\n", file);
    for (size_t i = 0; i < count && rc == PROV_OK; i++)
        rc = put_species(file, job, species[i]);
    fputs("CELL_PARAMETERS angstrom", file);
    for (int i = 0; i < 3; i++) {
        fputc('\n', file);
        prov__put_numbers(file, s->cell[i], 3);
    }
    fputs("\nATOMIC_POSITIONS angstrom\n", file);
    for (size_t i = 0; i < s->count; i++) {
        fputs(s->atoms[i].symbol, file);
        prov__put_numbers(file, s->atoms[i].position, 3);
        fputc('\n', file);
    }
    return rc < 0 ? rc : put_kpoints(file, prov_process_input(job, "kpoints"));
}

static int prepare(prov_process *job)
{
    json_t *parameters = NULL;
    prov_structure *s;
    prov__column_text text;
    int rc;

    if ((rc = prov_structure_get(&s, prov_process_input(job, "structure"))) == PROV_OK &&
        (rc = prov__json_of(&parameters, prov_process_input(job, "parameters"))) == PROV_OK &&
        (rc = prov__text_open(&text)) == PROV_OK)
        rc = prov__text_to_job(&text, job, "pw.in", put_input(text.file, job, parameters, s));
    json_decref(parameters);
    prov_free(s);
    prov_job_command(job, (const char *[]){"-in", "pw.in", NULL}, NULL, PROV__PW_OUTPUT);
    prov_job_retrieve(job, PROV__PW_OUTPUT);
    return rc;
}

static const prov_port inputs[] = {
    {"structure", "data.structure", "A periodic structure", NULL, 0},
    {"parameters", "data.dict", "The namelists, such as {\"system\": {\"ecutwfc\": 18}}", NULL, 0},
    {"kpoints", "data.kpoints", "The mesh", "[1, 1, 1]", 0},
    {"pseudos", "data.file", "A pseudopotential for each element, such as pseudos__Si", NULL,
     PROV_PORT_NAMESPACE},
    {0}};

static const prov_port outputs[] = {
    {"energy", "data.float", "The total energy, in eV", NULL, 0},
    {"forces", "data.array", "On each atom, in eV/Å", NULL, 0},
    {"stress", "data.array", "In GPa; positive if the cell would expand", NULL, PROV_PORT_OPTIONAL},
    {"structure", "data.structure", "After a relaxation, even one that did not converge", NULL,
     PROV_PORT_OPTIONAL},
    {0}};

static const prov_exit_code exit_codes[] = {
    {PROV__PW_INCOMPLETE, 0, "ERROR_OUTPUT_INCOMPLETE",
     "pw.x did not finish, or its output is cut short; see pw.out"},
    {PROV__PW_SCF_UNCONVERGED, PROV_EXIT_REUSABLE, "ERROR_SCF_NOT_CONVERGED",
     "the electrons did not converge"},
    {PROV__PW_IONS_UNCONVERGED, PROV_EXIT_REUSABLE, "ERROR_RELAX_NOT_CONVERGED",
     "the relaxation did not converge"},
    {0}};

const prov_calculation_type prov__pw = {
    PROV_CALCULATION_TYPE("qe.pw", "Quantum ESPRESSO's pw.x: scf and relax"),
    .cache_version = 1,
    .inputs = inputs,
    .outputs = outputs,
    .exit_codes = exit_codes,
    .prepare = prepare,
    .parser = "qe.pw"};
