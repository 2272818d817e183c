#include "options.h"

#include <assert.h>
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "table.h"

static const cli_given *find_given(const cli_call *call, const char *name)
{
    assert(cli_find_option(call->command, name, strlen(name)) && "an undeclared option");

    for (size_t i = 0; i < call->given_count; i++) {
        if (strcmp(call->given[i].option->name, name) == 0)
            return &call->given[i];
    }
    return NULL;
}

bool cli_flag(const cli_call *call, const char *name)
{
    return find_given(call, name) != NULL;
}

const char *const *cli_values(const cli_call *call, const char *name)
{
    static const char *const none[] = {NULL};

    const cli_given *given = find_given(call, name);
    return given ? given->values : none;
}

const char *cli_value(const cli_call *call, const char *name)
{
    return cli_values(call, name)[0];
}

const char *cli_value_or(const cli_call *call, const char *name, const char *fallback)
{
    const char *value = cli_value(call, name);
    return value ? value : fallback;
}

int cli_integer_value(int64_t *out, const cli_call *call, const char *name, int64_t minimum)
{
    const char *text = cli_value(call, name);
    if (!text)
        return PROV_OK;

    char *end;
    errno = 0;
    int64_t value = strtoimax(text, &end, 10);
    bool is_number = errno == 0 && end != text && *end == '\0';
    if (!is_number || value < minimum)
        return cli_usage_error("--%s needs a whole number from %" PRId64 " up, not '%s'", name,
                               minimum, text);

    *out = value;
    return PROV_OK;
}

int cli_time_value(int64_t *out, const cli_call *call, const char *name)
{
    const char *text = cli_value(call, name);
    if (text && prov_time_parse(out, text) < 0)
        return cli_usage_error("--%s: %s", name, prov_error_message());
    return PROV_OK;
}

bool cli_group_given(const cli_call *call, const cli_group *group)
{
    for (const cli_option *option = group->options; option->name; option++) {
        if (cli_flag(call, option->name))
            return true;
    }
    return false;
}

int cli_apply_groups(const cli_call *call, void *target)
{
    const cli_group *const *groups = call->command->groups;
    int rc;

    for (size_t i = 0; i < CLI_GROUPS_MAX && groups[i]; i++) {
        if (!groups[i]->apply)
            continue;
        if ((rc = groups[i]->apply(call, target)) < 0)
            return rc;
    }
    return PROV_OK;
}
