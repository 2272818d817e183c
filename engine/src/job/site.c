/* Computers in use, and the codes on them. */
#include <prov/computer.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "environment.h"
#include "job.h"
#include "path.h"
#include "program.h"
#include "shell.h"
#include "value.h"

#define THIS_MACHINE "localhost"

int prov__site_open(prov_site *site, prov_store *store, const char *computer)
{
    const prov__plugin *p;
    int rc;

    if (!computer)
        return prov__fail(
            PROV_EINVAL,
            "a code or remote folder has no computer; make codes with prov_code_new()");
    if ((rc = prov__computer_value(&site->computer, store, computer)) < 0 ||
        (rc = prov_json_format(&site->description, site->computer, 0)) < 0 ||
        (rc = prov__plugin_find(&p, PROV_PLUGIN_TRANSPORT,
                                json_string_value(json_object_get(site->computer, "transport")))) <
            0)
        return rc;
    site->transport = &p->transport;
    return PROV_OK;
}

void prov__site_close(prov_site *site)
{
    json_decref(site->computer);
    free(site->description);
    *site = (prov_site){0};
}

const char *prov__site_setting(const prov_site *site, const char *key)
{
    return json_string_value(json_object_get(json_object_get(site->computer, "settings"), key));
}

bool prov__site_is_local(const prov_site *site)
{
    return strcmp(site->transport->plugin.name, "local") == 0;
}

const char *prov_site_describe(const prov_site *site)
{
    return site ? site->description : NULL;
}

int prov_site_run(int *status, char **output, prov_site *site, const char *line,
                  const char *const *words)
{
    prov__buffer full = {0};
    char *printed = NULL;
    int ended = 0, rc;

    if (!site || !line)
        return prov__fail_null();
    prov__buffer_text(&full, "set --");
    for (; words && *words; words++) {
        prov__buffer_text(&full, " ");
        prov__shell_word(&full, *words);
    }
    prov__buffer_printf(&full, "\n%s", line);
    if ((rc = prov__buffer_check(&full)) == PROV_OK &&
        (rc = site->transport->run(&ended, &printed, site, full.bytes)) == PROV_OK && ended &&
        !status)
        rc = prov__fail(PROV_EFAILED, "a command failed on the computer '%s': %.*s",
                        json_string_value(json_object_get(site->computer, "name")),
                        printed ? (int)strcspn(printed, "\n") : 0, printed ? printed : "");
    prov__buffer_clear(&full);
    if (status)
        *status = ended;
    if (output)
        *output = rc < 0 ? NULL : printed;
    if (!output || rc < 0)
        free(printed);
    return rc;
}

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
    rc = prov__site_open(&site, store, computer ? computer : THIS_MACHINE);
    if (rc == PROV_ENOTFOUND && !computer && !site.computer &&
        ((rc = prov_computer_add(store, THIS_MACHINE, NULL)) == PROV_OK || rc == PROV_EEXISTS))
        rc = prov__site_open(&site, store, THIS_MACHINE);
    if (rc == PROV_OK &&
        (rc = prov__site_is_local(&site) ? find_local_program(&path, program)
                                         : prov__string_set(&path, program)) == PROV_OK &&
        (rc = prov_node_new(&code, store, "data.code")) == PROV_OK &&
        (rc = prov_node_set_computer(code, computer ? computer : THIS_MACHINE)) == PROV_OK &&
        (rc = prov__node_put(code, "path", prov_json_from_bytes(path))) == PROV_OK && code_id)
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
    int64_t id;
    int rc;

    if (!out || !store || !name)
        return prov__fail_null();
    *out = NULL;
    rc = prov__query_int(
        &id, PROV__DB(store),
        "SELECT id FROM node WHERE type = 'data.code' AND label = ?1 ORDER BY id DESC",
        PROV__ARGS(arg_text(name)));
    return rc < 0 ? rc
           : rc   ? prov_node_load_id(out, store, id)
                  : prov_code_new(out, store, name, NULL, NULL);
}
