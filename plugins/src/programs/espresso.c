#include "programs/espresso.h"

#include <string.h>
#include <strings.h>

#define BETWEEN_NAME_AND_VALUE " \t\r\n='\""

typedef struct setting {
    const char *name;
    const char *const *fresh_values; /* with any other, it may read old files; ends with NULL */
} setting;

#define VALUES(...) ((const char *const[]){__VA_ARGS__, NULL})

/* The defaults of all these start afresh. */
static const setting settings[] = {
    {.name = "calculation", .fresh_values = VALUES("scf", "relax", "vc-relax", "md", "vc-md")},
    {.name = "restart_mode", .fresh_values = VALUES("from_scratch")},
    {.name = "startingpot", .fresh_values = VALUES("atomic")},
    {.name = "startingwfc", .fresh_values = VALUES("atomic", "random")},
};

static bool is_fresh_value(const setting *wanted, const char *value)
{
    for (size_t i = 0; wanted->fresh_values[i]; i++)
        if (strncasecmp(value, wanted->fresh_values[i], strlen(wanted->fresh_values[i])) == 0)
            return true;
    return false;
}

/* A setting in a comment counts too, which can only cost a run. */
static bool starts_afresh(const setting *wanted, const char *text)
{
    for (const char *at = strcasestr(text, wanted->name); at;
         at = strcasestr(at + 1, wanted->name)) {
        const char *rest = at + strlen(wanted->name);
        size_t gap = strspn(rest, BETWEEN_NAME_AND_VALUE);

        if (memchr(rest, '=', gap) && !is_fresh_value(wanted, rest + gap))
            return false;
    }
    return true;
}

prov__input_verdict prov__espresso_judge_input(const char *text)
{
    if (!strcasestr(text, "&control"))
        return PROV__NO_INPUT;
    for (size_t i = 0; i < sizeof settings / sizeof settings[0]; i++)
        if (!starts_afresh(&settings[i], text))
            return PROV__INPUT_CONTINUES;
    return PROV__INPUT_STARTS_AFRESH;
}
