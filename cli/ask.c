#include "ask.h"

#include <stdbool.h>
#include <stdio.h>
#include <strings.h>
#include <unistd.h>

#include <prov/prov.h>

#include "print/text.h"

static bool user_answers_yes(void)
{
    char answer[16];

    if (!fgets(answer, sizeof answer, stdin))
        return false;
    return strcasecmp(answer, "y\n") == 0 || strcasecmp(answer, "yes\n") == 0;
}

int cli_confirm(const char *question, const char *refusal)
{
    if (!isatty(STDIN_FILENO))
        return prov_error_set(PROV_ECANCELLED, "%s, as there is no terminal to ask on; add --yes",
                              refusal);

    cli_flush();
    fprintf(stderr, "prov: %s [y/N] ", question);
    fflush(stderr);

    if (!user_answers_yes())
        return prov_error_set(PROV_ECANCELLED, "%s", refusal);
    return PROV_OK;
}
