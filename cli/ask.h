/* Asking the user on the terminal. */
#ifndef CLI_ASK_H
#define CLI_ASK_H

/* PROV_ECANCELLED unless the user answers yes. `refusal` is then the message, such as "nothing was
 * deleted". With no terminal, that message advises --yes. */
int cli_confirm(const char *question, const char *refusal);

#endif
