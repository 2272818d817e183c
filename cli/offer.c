#include "offer.h"

#include <stdio.h>
#include <string.h>

#include "print/text.h"

static struct {
    const char *word;
    size_t kept;
} typing = {.word = ""};

void cli_offer_begin(const char *word, size_t kept)
{
    typing.word = word;
    typing.kept = kept;
}

void cli_offer(const char *word, const char *help)
{
    const char *typed = typing.word + typing.kept;
    if (strncmp(word, typed, strlen(typed)) != 0)
        return;

    cli_put(CLI_PLAIN, "%.*s%s", (int)typing.kept, typing.word, word);
    putchar('\t');
    cli_line("%s", help ? help : "");
}
