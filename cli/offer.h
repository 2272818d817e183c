/* Offering ways to finish the word that is being typed in a shell. Each offer is printed as a line
 * of "WORD<tab>HELP". */
#ifndef CLI_OFFER_H
#define CLI_OFFER_H

#include <stddef.h>

/* Say which word is being typed. Its first `kept` bytes, such as "--as=", are repeated before each
 * offer, and the rest is what an offer must begin with. The word is borrowed. */
void cli_offer_begin(const char *word, size_t kept);

/* Offer a word, if it fits what was typed. `help` may be NULL. */
void cli_offer(const char *word, const char *help);

#endif
