/* Codes: programs on computers. */
#include <prov/computer.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "exec/environment.h"
#include "file/path.h"
#include "identity/program.h"
#include "job/job.h"

#include "value/value.h"

static int find_local_program(char **out, const char *program)
{
    prov__strings environment = {0};
    char *here = NULL, *found = NULL;
    int rc;

    if ((rc = prov__environment_inherit(&environment)) == PROV_OK &&
        (rc = prov__path_absolute(&here, NULL, ".")) == PROV_OK &&
        (rc = prov__program_find(
             &found, &(prov__program_search){.environment = &environment, .folder = here},
             program)) == PROV_OK)
        rc = prov__path_absolute(out, NULL, found);
    prov__strings_clear(&environment);
    free(found);
    free(here);
    return rc;
}

int prov_code_new(prov_node **out, prov_store *store, const char *program, const char *computer,
                  const char *code_id)
{
    prov_site site = {0};
    prov_node *code = NULL;
    char *path = NULL;
    int rc;

    if (!out || !store || !program)
        return prov__fail_null();
    if ((rc = prov__site_open(&site, store, computer ? computer : PROV__THIS_MACHINE)) == PROV_OK &&
        (rc = prov__site_is_local(&site) && (strchr(program, '/') || !computer)
                  ? find_local_program(&path, program)
                  : prov__string_set(&path, program)) == PROV_OK &&
        (rc = prov_node_new(&code, store, "data.code")) == PROV_OK &&
        (rc = prov_node_set_computer(code, computer ? computer : PROV__THIS_MACHINE)) == PROV_OK &&
        (rc = prov__node_put(code, "filepath_executable", prov_json_from_bytes(path))) == PROV_OK &&
        code_id)
        rc = prov_node_set_str(code, "code_id", code_id);
    prov__site_close(&site);
    free(path);
    if (rc < 0)
        prov_node_free(code);
    *out = rc < 0 ? NULL : code;
    return rc;
}

int prov_code_find(prov_node **out, prov_store *store, const char *name)
{
    const char *author;
    int64_t id;
    int rc;

    if (!out || !store || !name)
        return prov__fail_null();
    *out = NULL;
    if ((rc = prov__author(&author, store)) < 0)
        return rc;
    rc = prov__query_int(&id, PROV__DB(store),
                         "SELECT id FROM node WHERE type = 'data.code' AND label = ?1 ORDER BY "
                         "user IS (SELECT id FROM user WHERE email = ?2) DESC, id DESC",
                         PROV__ARGS(arg_text(name), arg_text(author)));
    return rc < 0 ? rc
           : rc   ? prov_node_load_id(out, store, id)
                  : prov_code_new(out, store, name, NULL, NULL);
}
