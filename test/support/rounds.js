/** How many rounds a seeded test plays: all of them, or in `npm run test:quick` the first `quick`. */
export const rounds = (all, quick) => (process.env.QUICK ? quick : all);
