export const AboutPage = () => (
  <div class="page">
    <h1>How it works</h1>
    <ol class="steps">
      <li>
        <h2>You pay the publisher</h2>
        <p>
          USDC goes straight from your wallet to theirs. The payment is public, and the shop holds no money.
        </p>
      </li>
      <li>
        <h2>You prove that you paid</h2>
        <p>Your browser proves that you are one of the record's buyers. The proof does not say which one.</p>
      </li>
      <li>
        <h2>A fresh key opens it</h2>
        <p>That key is for this record alone. Your 24 words make it again on any machine, at no cost.</p>
      </li>
    </ol>
    <section class="stack reading">
      <h2>What it cannot hide</h2>
      <p>
        You are hidden only among a record's buyers, so its only buyer is hidden from nobody. The operator can
        also see your IP address, and when you pay and open. To loosen that tie, choose “Open it later” when
        you pay, and come back through another network or Tor.
      </p>
      <h2>Whom you trust</h2>
      <p>
        The operator serves the code of this page, and the page holds your phrase. An operator who changed the
        code could take it. Keep little money in the page's wallet, and use the <code>postern</code> command
        for a phrase that guards more.
      </p>
      <h2>Licences</h2>
      <p>
        Postern is under the MIT licence. The prover holds snarkjs and ffjavascript, which are under the GNU
        General Public License, version 3, and come with no warranty.{' '}
        <a href="/assets/NOTICE.txt">The notice</a> has each licence, and says where the source is.
      </p>
    </section>
  </div>
)
