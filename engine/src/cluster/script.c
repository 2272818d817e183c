#include "cluster/script.h"

#include <stdlib.h>

#include "node/attributes.h"
#include "node/node.h"
#include "text/shell.h"

static void add_export(prov__buffer *script, const char *name, const json_t *value)
{
    char *text = NULL;

    if (prov_json_to_bytes(&text, value) < 0) {
        script->failed = true;
        return;
    }
    prov__buffer_printf(script, "export %s=", name);
    prov__shell_word(script, text);
    prov__buffer_text(script, "\n");
    free(text);
}

static void add_variables(prov__buffer *script, json_t *variables)
{
    const char *name;
    json_t *value;

    json_object_foreach (variables, name, value) {
        if (json_is_string(value))
            add_export(script, name, value);
        else
            prov__buffer_printf(script, "unset %s\n", name);
    }
}

static void add_modules(prov__buffer *script, const json_t *modules)
{
    /* Only a login shell is sure to know the command `module`. */
    if (json_array_size(modules) > 0)
        prov__buffer_text(script, "type module > /dev/null 2>&1 || . /etc/profile || :\n");

    for (size_t i = 0; i < json_array_size(modules); i++) {
        prov__buffer_text(script, "module load ");
        prov__shell_word(script, json_string_value(json_array_get(modules, i)));
        prov__buffer_text(script, "\n");
    }
}

void prov__script_prelude(prov__buffer *script, const prov_site *site, const prov_node *node)
{
    const char *computer_prepend = prov__site_setting(site, "prepend");
    const char *job_prepend = prov__node_text(node, "prepend");

    add_variables(script, json_object_get(node->attributes, "env"));
    add_variables(script, json_object_get(node->attributes, "unkeyed"));

    /* The `:` is there because a group may not be empty. */
    prov__buffer_text(script, "{ :\n");
    if (computer_prepend)
        prov__buffer_printf(script, "%s\n", computer_prepend);
    add_modules(script, json_object_get(node->attributes, "modules"));
    if (job_prepend)
        prov__buffer_printf(script, "%s\n", job_prepend);
    prov__buffer_text(script, "} >&2\n");
}

int prov__script_write(prov__buffer *script, const prov_site *site, const prov_node *node,
                       const char *line)
{
    json_int_t threads = json_integer_value(json_object_get(node->attributes, "threads"));

    /* A scheduler reads directives only up to the first command, so the user's text gives none.
     * The empty functions serve a dry run's folder, which has no file of steps. */
    prov__buffer_text(script, "#!/bin/bash\n"
                              "exec > _prov_stdout 2> _prov_stderr < /dev/null\n"
                              "prov_stage() { :; }; prov_summary() { :; }\n"
                              "test ! -e " PROV__JOB_STEPS " || . ./" PROV__JOB_STEPS "\n");

    /* In a subshell, so that the status is written even after an `exit` or an `exec`. */
    prov__buffer_printf(script,
                        "(\n"
                        "set -e\n"
                        "prov_stage\n"
                        "export OMP_NUM_THREADS=%lld\n",
                        (long long)(threads ? threads : 1));
    prov__script_prelude(script, site, node);
    prov__buffer_printf(script, "%s\n)\n", line);

    /* The status file is renamed into place, so nobody sees half of it. */
    prov__buffer_text(script, "status=$?\n"
                              "{ echo $status $SECONDS; prov_summary; } > _prov_new"
                              " && mv _prov_new " PROV__JOB_STATUS "\n"
                              "exit $status\n");
    return prov__buffer_check(script);
}
