/* Codes: the data nodes that name a program on a computer. */
#include <stdlib.h>
#include <string.h>

#include <prov/computer.h>
#include <prov/job.h>

#include "base/error.h"
#include "cluster/site.h"
#include "exec/environment.h"
#include "file/path.h"
#include "identity/program.h"
#include "node/attributes.h"
#include "node/node.h"
#include "node/user.h"

/* The absolute path of what running `program` here would execute. */
static int find_local_program(char **out, const char *program)
{
    prov__strings environment = {0};
    char *current_folder = NULL;
    char *found = NULL;
    int rc;

    if ((rc = prov__environment_inherit(&environment)) < 0)
        goto done;
    if ((rc = prov__path_absolute(&current_folder, NULL, ".")) < 0)
        goto done;

    prov__program_search search = {.environment = &environment, .folder = current_folder};
    if ((rc = prov__program_find(&found, &search, program)) < 0)
        goto done;
    rc = prov__path_absolute(out, NULL, found);

done:
    prov__strings_clear(&environment);
    free(found);
    free(current_folder);
    return rc;
}

/* A bare name on a computer that the user chose stays as it is, since the job's modules may decide
 * what it means. So does any name on another machine. */
static int find_executable(char **out, prov_store *store, const char *program, const char *computer)
{
    prov_site site = {0};
    int rc;

    if ((rc = prov__site_open(&site, store, computer ? computer : PROV__THIS_MACHINE)) < 0)
        goto done;

    if (prov__site_is_local(&site) && (strchr(program, '/') || !computer))
        rc = find_local_program(out, program);
    else
        rc = prov__string_set(out, program);

done:
    prov__site_close(&site);
    return rc;
}

int prov_code_new(prov_node **out, prov_store *store, const char *program, const char *computer,
                  const char *code_id)
{
    prov_node *code = NULL;
    char *executable = NULL;
    int rc;

    if (!out || !store || !program)
        return prov__fail_null();
    *out = NULL;

    if ((rc = find_executable(&executable, store, program, computer)) < 0)
        goto done;
    if ((rc = prov_node_new(&code, store, "data.code")) < 0)
        goto done;
    if ((rc = prov_node_set_computer(code, computer ? computer : PROV__THIS_MACHINE)) < 0)
        goto done;
    if ((rc = prov__node_put(code, "filepath_executable", prov_json_from_bytes(executable))) < 0)
        goto done;
    if (code_id && (rc = prov_node_set_str(code, "code_id", code_id)) < 0)
        goto done;

    *out = code;
    code = NULL;

done:
    prov_node_free(code);
    free(executable);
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

    /* The user's own codes come first, and among those the newest. */
    if ((rc = prov__author(&author, store)) < 0)
        return rc;
    rc =
        prov__query_integer(&id, PROV__DB(store),
                            "SELECT id FROM node "
                            "WHERE type = 'data.code' AND label = ?1 "
                            "ORDER BY user IS (SELECT id FROM user WHERE email = ?2) DESC, id DESC",
                            PROV__ARGS(arg_text(name), arg_text(author)));
    if (rc < 0)
        return rc;

    if (id != 0)
        return prov_node_load_id(out, store, id);
    return prov_code_new(out, store, name, NULL, NULL);
}
