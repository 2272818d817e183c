#include "command/plan.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "command/findings.h"
#include "command/key/locale.h"
#include "command/named_values.h"
#include "exec/environment.h"
#include "file/files.h"

/* An item that is a bare name leaves its variable as it is. */
static int export_all(prov__strings *environment, const prov__strings *items)
{
    int rc;

    for (size_t i = 0; i < items->count; i++) {
        if (!strchr(items->items[i], '='))
            continue;
        if ((rc = prov__environment_put(environment, items->items[i])) < 0)
            return rc;
    }
    return PROV_OK;
}

/* A secret that is given by name has its value from the environment. */
static int add_secret(prov__plan *plan, const char *item)
{
    const char *value = prov__environment_get(&plan->environment, item);
    char *assignment;
    int rc;

    if (strchr(item, '=') || !value)
        return prov__strings_add(&plan->secrets, item);

    if ((rc = prov__string_printf(&assignment, "%s=%s", item, value)) < 0)
        return rc;
    return prov__strings_adopt(&plan->secrets, assignment);
}

static int set_environment(prov__plan *plan, const prov__request *request)
{
    prov__strings *environment = &plan->environment;
    int rc;

    if ((rc = prov__environment_inherit(environment)) < 0)
        return rc;
    if ((rc = export_all(environment, &request->env)) < 0)
        return rc;
    if ((rc = export_all(environment, &request->secrets)) < 0)
        return rc;

    for (size_t i = 0; i < request->secrets.count; i++)
        if ((rc = add_secret(plan, request->secrets.items[i])) < 0)
            return rc;
    prov__strings_sort(&plan->secrets);

    /* The locale is in the key, so it is read before the unkeyed values are added. */
    if ((rc = prov__locale_describe(&plan->locale, environment)) < 0)
        return rc;
    return export_all(environment, &request->unkeyed);
}

/* Some programs trust $PWD over the kernel. */
static int export_folder(prov__plan *plan)
{
    char *assignment;
    int rc;

    if ((rc = prov__string_printf(&assignment, "PWD=%s", plan->folder)) < 0)
        return rc;
    rc = prov__environment_put(&plan->environment, assignment);
    free(assignment);
    return rc;
}

static int set_folder(prov__plan *plan, const char *folder)
{
    const char *path = folder ? folder : ".";
    struct stat info;
    int rc;

    plan->folder = prov__findings_real_folder(plan->findings, path);
    if (!plan->folder || stat(plan->folder, &info) < 0)
        return prov__fail_errno("cannot run in '%s'", path);
    if (!S_ISDIR(info.st_mode))
        return prov__fail(PROV_ETYPE, "cannot run in '%s', which is not a folder", plan->folder);

    if ((rc = prov__findings_project(&plan->project, plan->findings, plan->folder)) < 0)
        return rc;
    return folder ? export_folder(plan) : PROV_OK;
}

static int fill_in(prov__strings *out, const prov__strings *texts, const prov__strings *values)
{
    return prov__named_substitute_all(out, (const char *const *)texts->items, values, NULL);
}

static int set_arguments(prov__plan *plan, const prov__request *request)
{
    prov__strings with_unkeyed = {0};
    int rc = fill_in(&with_unkeyed, &request->arguments, &request->unkeyed);

    if (rc == PROV_OK)
        rc = fill_in(&plan->arguments, &with_unkeyed, &plan->secrets);
    prov__strings_clear(&with_unkeyed);
    return rc;
}

int prov__plan_start(prov__plan *plan, const prov__request *request, const char *folder)
{
    int rc;

    if ((rc = set_environment(plan, request)) < 0)
        return rc;
    if ((rc = set_folder(plan, folder)) < 0)
        return rc;
    return set_arguments(plan, request);
}

void prov__plan_clear(prov__plan *plan)
{
    free(plan->folder);
    free(plan->project);
    prov__strings_clear(&plan->arguments);
    prov__strings_clear(&plan->environment);
    prov__strings_clear(&plan->secrets);
    json_decref(plan->locale);

    free(plan->program);
    prov__tree_clear(&plan->program_files);
    free(plan->program_doubt);
    for (size_t i = 0; i < plan->named_files.count; i++)
        prov__place_clear(&plan->named_files.items[i]);
    free(plan->named_files.items);
    prov__outputs_clear(&plan->outputs);
    prov__strings_clear(&plan->named_in_outputs);
    prov__strings_clear(&plan->absent_paths);

    prov__close(&plan->stdin_fd);
    if (plan->stdin_spool)
        unlink(plan->stdin_spool);
    free(plan->stdin_spool);
    free(plan->stdin_name);
}
