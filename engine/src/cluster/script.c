/* The job script. Its second line is a command, after which no scheduler reads directives. */
#include <stdlib.h>
#include <string.h>

#include "cluster/cluster.h"
#include "text/shell.h"

static void add_variables(prov__buffer *script, const json_t *variables)
{
    const char *name;
    json_t *value;

    json_object_foreach ((json_t *)variables, name, value) {
        char *text = NULL;

        prov__buffer_printf(script, json_is_string(value) ? "export %s=" : "unset %s", name);
        if (json_is_string(value) && prov_json_to_bytes(&text, value) == PROV_OK)
            prov__shell_word(script, text);
        script->failed |= json_is_string(value) && !text;
        prov__buffer_text(script, "\n");
        free(text);
    }
}

void prov__script_prelude(prov__buffer *script, const prov_site *site, const prov_node *node)
{
    const char *prepended[] = {prov__site_setting(site, "prepend"),
                               prov__node_text(node, "prepend")};
    json_t *value;
    size_t i;

    add_variables(script, json_object_get(node->attributes, "env"));
    add_variables(script, json_object_get(node->attributes, "unkeyed"));
    prov__buffer_text(script, "{ :\n");
    if (prepended[0])
        prov__buffer_printf(script, "%s\n", prepended[0]);
    json_array_foreach (json_object_get(node->attributes, "modules"), i, value) {
        /* Only a login shell is sure to know the command. */
        prov__buffer_text(script,
                          i ? "module load "
                            : "type module > /dev/null 2>&1 || . /etc/profile || :\nmodule load ");
        prov__shell_word(script, json_string_value(value));
        prov__buffer_text(script, "\n");
    }
    if (prepended[1])
        prov__buffer_printf(script, "%s\n", prepended[1]);
    prov__buffer_text(script, "} >&2\n");
}

/* The job writes its own status, and by rename, so a status that is there is whole. */
int prov__script_write(prov__buffer *script, const prov_site *site, const prov_node *node,
                       const char *line)
{
    json_int_t threads = json_integer_value(json_object_get(node->attributes, "threads"));

    prov__buffer_printf(script,
                        "#!/bin/bash\n"
                        "exec > _prov_stdout 2> _prov_stderr < /dev/null\n"
                        "prov_stage() { :; }; prov_summary() { :; }\n"
                        "test ! -e " PROV__JOB_STEPS " || . ./" PROV__JOB_STEPS "\n"
                        "(\nset -e\nprov_stage\nexport OMP_NUM_THREADS=%lld\n",
                        (long long)(threads ? threads : 1));

    prov__script_prelude(script, site, node);
    prov__buffer_printf(
        script,
        "%s\n)\nstatus=$?\n"
        "{ echo $status $SECONDS; prov_summary; } > _prov_new && mv _prov_new " PROV__JOB_STATUS
        "\n"
        "exit $status\n",
        line);
    return prov__buffer_check(script);
}
