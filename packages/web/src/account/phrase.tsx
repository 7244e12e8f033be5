export const Phrase = ({ seed }: { seed: string }) => (
  // A page translator would send the words away, and show others in their place.
  <ol class="phrase" translate={false} aria-label="Your phrase">
    {seed.split(' ').map((word) => (
      <li>{word}</li>
    ))}
  </ol>
)
