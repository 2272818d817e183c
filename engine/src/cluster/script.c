#include "cluster/script.h"

#include <stdlib.h>
#include <string.h>

#include "node/attributes.h"
#include "node/node.h"
#include "text/shell.h"

extern const char prov__asset_modules_bash[];

/* Appends a value as one word. */
static void add_value(prov__buffer *script, const json_t *value)
{
    char *text = NULL;

    if (prov_json_to_bytes(&text, value) < 0) {
        script->failed = true;
        return;
    }
    prov__shell_word(script, text);
    free(text);
}

static void add_variable(prov__buffer *script, const char *name, const json_t *value)
{
    if (json_is_string(value)) {
        prov__buffer_printf(script, "export %s=", name);
        add_value(script, value);
        prov__buffer_text(script, "\n");
    } else {
        prov__buffer_printf(script, "unset %s\n", name);
    }
}

static void add_variables(prov__buffer *script, json_t *variables)
{
    const char *name;
    json_t *value;

    json_object_foreach (variables, name, value)
        add_variable(script, name, value);
}

static void add_threads(prov__buffer *script, json_int_t threads)
{
    prov__buffer_printf(script, "export OMP_NUM_THREADS=%lld\n", (long long)threads);
}

static json_int_t threads_given(const prov_node *node)
{
    return json_integer_value(json_object_get(node->attributes, "threads"));
}

static json_int_t threads_or_default(const prov_node *node)
{
    return threads_given(node) > 0 ? threads_given(node) : 1;
}

static bool is_search_path(const char *name)
{
    size_t length = strlen(name);

    return length >= strlen("PATH") && strcmp(name + length - strlen("PATH"), "PATH") == 0;
}

/* Undoes what the text in between has done to the hashed variables. A search path may have grown,
 * as that is how modules work. */
static void add_variables_again(prov__buffer *script, const prov_node *node)
{
    const char *name;
    json_t *value;

    if (threads_given(node) > 0)
        add_threads(script, threads_given(node));

    json_object_foreach (json_object_get(node->attributes, "env"), name, value) {
        if (is_search_path(name) && !json_is_string(value))
            continue;
        if (is_search_path(name)) {
            prov__buffer_printf(script, "[[ :${%s-}: == *:", name);
            add_value(script, value);
            prov__buffer_text(script, ":* ]] || ");
        }
        add_variable(script, name, value);
    }
}

static void add_lines(prov__buffer *script, const char *text)
{
    if (text)
        prov__buffer_printf(script, "%s\n", text);
}

static void add_modules(prov__buffer *script, const json_t *modules)
{
    for (size_t i = 0; i < json_array_size(modules); i++) {
        prov__buffer_text(script, "module load ");
        prov__shell_word(script, json_string_value(json_array_get(modules, i)));
        prov__buffer_text(script, "\n");
    }
}

void prov__script_prelude(prov__buffer *script, const prov_site *site, const prov_node *node)
{
    const json_t *modules = json_object_get(node->attributes, "modules");

    prov__buffer_text(script, "prov_set_up() { :\n");
    add_lines(script, site->scheduler->job_setup);
    prov__buffer_text(script, "}\n"
                              "{\n");

    /* Nothing in the login profile is hashed, so all else comes after it. */
    if (json_array_size(modules) > 0)
        prov__buffer_text(script, prov__asset_modules_bash);
    prov__buffer_text(script, "prov_set_up\n");
    add_threads(script, threads_or_default(node));
    add_variables(script, json_object_get(node->attributes, "env"));
    add_variables(script, json_object_get(node->attributes, "unkeyed"));

    add_lines(script, prov__site_setting(site, "prepend"));
    add_modules(script, modules);
    add_lines(script, prov__node_text(node, "prepend"));

    prov__buffer_text(script, "prov_set_up\n");
    add_variables_again(script, node);
    prov__buffer_text(script, "} >&2\n");
}

int prov__script_write(prov__buffer *script, const prov_site *site, const prov_node *node,
                       const char *line)
{
    /* A scheduler reads directives only up to the first command, so the user's text gives none.
     * The empty functions serve a dry run's folder, which has no file of steps. Only a pack gives
     * the script an argument: see bundle.bash. */
    prov__buffer_printf(script,
                        "#!/bin/bash\n"
                        "exec > _prov_stdout 2> _prov_stderr < /dev/null\n"
                        "prov_stage() { :; }; prov_confirm() { :; }; prov_summary() { :; }\n"
                        "test ! -e " PROV__JOB_STEPS " || . ./" PROV__JOB_STEPS "\n"
                        "prov_job_folder=$PWD prov_notes=$1 prov_packed_threads=${1:+%lld}\n"
                        "set --\n",
                        (long long)threads_or_default(node));

    /* A packed job is believed even if its pack is then cut short. A scheduler may end a program's
     * children before it gets to this shell, so that the program seems to succeed. But it sends all
     * of them SIGCONT first, and after that signal the status is held back for a while. */
    prov__buffer_text(script, "prov_hold_until=0\n"
                              "test -z \"$prov_notes\" ||"
                              " trap 'prov_hold_until=$((SECONDS + 5))' CONT\n");

    /* In a subshell, so that the status is written even after an `exit` or an `exec`. */
    prov__buffer_text(script, "(\n"
                              "set -e\n"
                              "prov_stage\n");
    prov__script_prelude(script, site, node);
    prov__buffer_printf(script, "prov_confirm\n%s\n)\n", line);

    /* The status file is renamed into place, so nobody sees half of it. */
    prov__buffer_text(script, "status=$? took=$SECONDS\n"
                              "while test $SECONDS -lt $prov_hold_until; do sleep 1; done\n"
                              "{ echo $status $took; prov_summary; } > _prov_new"
                              " && mv _prov_new " PROV__JOB_STATUS "\n"
                              "exit $status\n");
    return prov__buffer_check(script);
}
