#include "command/in_audit.h"

#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "command/types.h"
#include "exec/environment.h"
#include "file/path.h"

void prov__command_set_for_audit(prov_process *process, bool confined)
{
    prov__command *command = process->state;

    command->request.for_audit = true;
    command->request.confined = confined;
}

int prov__command_guard_projects(prov_process *process, const prov__strings *projects)
{
    prov__command *command = process->state;
    int rc = PROV_OK;

    for (size_t i = 0; i < projects->count && rc == PROV_OK; i++)
        rc = prov__strings_add(&command->request.guarded_projects, projects->items[i]);
    return rc;
}

/* The length of the path that `text` begins with: the scratch project, which may lie in one of the
 * others, or else the innermost of those. 0 if there is none. */
static size_t measure_project(const char *text, const char *scratch, const prov__strings *projects)
{
    if (prov__text_begins_with_path(text, scratch))
        return strlen(scratch);

    for (size_t i = projects->count; i > 0; i--)
        if (prov__text_begins_with_path(text, projects->items[i - 1]))
            return strlen(projects->items[i - 1]);
    return 0;
}

static int replace_in_text(char **text, const char *scratch, const prov__strings *projects)
{
    prov__buffer replaced = {0};
    bool is_within_path = false;

    prov__buffer_add(&replaced, "", 0);
    for (const char *at = *text; *at;) {
        size_t length = is_within_path ? 0 : measure_project(at, scratch, projects);

        if (length > 0) {
            prov__buffer_text(&replaced, scratch);
            is_within_path = true;
            at += length;
            continue;
        }
        if (strchr(PROV__PATH_DELIMITERS, *at))
            is_within_path = false;
        else if (at[0] == '/' && at[1] != '/')
            is_within_path = true;
        prov__buffer_add(&replaced, at++, 1);
    }

    int rc = prov__buffer_check(&replaced);
    if (rc == PROV_OK)
        rc = prov__string_set(text, replaced.bytes);
    prov__buffer_clear(&replaced);
    return rc;
}

static bool is_search_path(const char *assignment)
{
    const char *ending = strstr(assignment, "PATH=");

    return ending && ending + strlen("PATH") == strchr(assignment, '=');
}

int prov__command_replace_projects(prov_process *process, const prov__strings *projects,
                                   bool with_search_paths)
{
    prov__command *command = process->state;
    prov__plan *plan = &command->plan;
    int rc = PROV_OK;

    for (size_t i = 0; i < plan->arguments.count && rc == PROV_OK; i++)
        rc = replace_in_text(&plan->arguments.items[i], plan->project, projects);

    for (size_t i = 0; i < plan->environment.count && rc == PROV_OK; i++)
        if (with_search_paths || !is_search_path(plan->environment.items[i]))
            rc = replace_in_text(&plan->environment.items[i], plan->project, projects);
    return rc;
}

void prov__command_unset_variable(prov_process *process, const char *name)
{
    prov__command *command = process->state;

    prov__environment_unset(&command->plan.environment, name);
}

int prov__command_set_temporary_folder(prov_process *process, const char *name)
{
    prov__command *command = process->state;
    char *assignment;
    int rc;

    if ((rc = prov__string_printf(&assignment, "TMPDIR=%s/%s", command->plan.project, name)) < 0)
        return rc;
    rc = prov__environment_put(&command->plan.environment, assignment);
    free(assignment);
    return rc;
}
