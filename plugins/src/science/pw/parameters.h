/* pw.x's namelists.
 *
 * In memory they are a JSON object with a member for every namelist. Names are in lower case, and
 * values have their proper types. The items of a list have names of their own, as "efield_cart(3)"
 * has. Only a value that is given by kind is still an object. */
#ifndef PROV__SCIENCE_PW_PARAMETERS_H
#define PROV__SCIENCE_PW_PARAMETERS_H

#include <prov/json.h>
#include <prov/process.h>
#include <stdio.h>

#define PROV__PW_NAME_SIZE 96

typedef enum prov__pw_mode {
    PROV__PW_SCF,
    PROV__PW_RELAX,
    PROV__PW_VC_RELAX,
    PROV__PW_NSCF,
    PROV__PW_BANDS
} prov__pw_mode;

/* It starts zeroed. */
typedef struct prov__pw_parameters {
    json_t *namelists;
    prov__pw_mode mode; /* what "calculation" says */
} prov__pw_parameters;

/* Reads the node that is a job's input "parameters". Clear `out` even after a failure. */
int prov__pw_parameters_read(prov__pw_parameters *out, const prov_node *node);
void prov__pw_parameters_clear(prov__pw_parameters *parameters);

/* Whether the atoms move. */
bool prov__pw_relaxes(const prov__pw_parameters *parameters);

/* Whether it finds the bands in the potential of another job. */
bool prov__pw_is_non_scf(const prov__pw_parameters *parameters);

/* Whether the spins may point anywhere, and whether there are spins at all. */
bool prov__pw_is_noncollinear(const prov__pw_parameters *parameters);
bool prov__pw_is_polarised(const prov__pw_parameters *parameters);

/* A whole namelist, and one of its values. Both are borrowed. The value may be NULL. */
json_t *prov__pw_namelist(const prov__pw_parameters *parameters, const char *namelist);
json_t *prov__pw_get(const prov__pw_parameters *parameters, const char *namelist, const char *name);

/* Whether a value is one of the words in `list`, in any letter case. */
bool prov__pw_value_is(const json_t *value, const char *list);

/* Whether a value asks for nothing: it is false, 0 or "none". */
bool prov__pw_is_off(const json_t *value);

/* These take the reference to `value`, where NULL stands for a failed allocation. The second does
 * nothing if the parameter has a value already. */
int prov__pw_set(prov__pw_parameters *parameters, const char *namelist, const char *name,
                 json_t *value);
int prov__pw_set_default(prov__pw_parameters *parameters, const char *namelist, const char *name,
                         json_t *value);

/* Writes the namelists, none of whose values may be an object any more. */
void prov__pw_put_namelists(FILE *file, const prov__pw_parameters *parameters);

#endif
