// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {ERC721} from "@openzeppelin/contracts/token/ERC721/ERC721.sol";
import {ERC1155} from "@openzeppelin/contracts/token/ERC1155/ERC1155.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";

contract Coin is ERC20("Coin", "COIN") {
    function mint(address to, uint256 amount) external { _mint(to, amount); }
}

contract Nft is ERC721("Nft", "NFT") {
    function mint(address to, uint256 id) external { _mint(to, id); }
}

contract Editions is ERC1155("") {
    function mint(address to, uint256 id, uint256 amount) external { _mint(to, id, amount, ""); }
}

/// An ERC-8257 predicate. It admits a club's members, and whoever comes with the data "guest".
contract Club {
    struct Requirement { bytes4 kind; bytes data; string label; }

    mapping(uint256 => mapping(address => bool)) private members;

    function setMember(uint256 id, address account, bool member) external { members[id][account] = member; }

    function hasAccess(uint256 id, address account, bytes calldata data) external view returns (bool) {
        require(id != 0, "There is no club 0");
        return members[id][account] || keccak256(data) == keccak256("guest");
    }

    function name() external pure returns (string memory) { return "Club"; }

    function getRequirements(uint256 id) external pure returns (Requirement[] memory list, uint8 logic) {
        list = new Requirement[](2);
        list[0] = Requirement(0x00000001, abi.encode(id), "Be a member");
        list[1] = Requirement(0x00000002, "", "Come as a guest");
        logic = 1;
    }
}

/// An ERC-1271 wallet that stands behind whatever its owner signs.
contract SmartWallet {
    address public owner;

    constructor(address first) { owner = first; }

    function setOwner(address next) external { owner = next; }

    function isValidSignature(bytes32 hash, bytes calldata signature) external view returns (bytes4) {
        (address signer,,) = ECDSA.tryRecover(hash, signature);
        return signer == owner ? this.isValidSignature.selector : bytes4(0xffffffff);
    }
}

/// Answers every call with the same bytes, as a result or as a revert.
contract Parrot {
    bytes private answer;
    bool private reverts;

    constructor(bytes memory answer_, bool reverts_) { (answer, reverts) = (answer_, reverts_); }

    fallback(bytes calldata) external returns (bytes memory data) {
        data = answer;
        if (reverts) assembly { revert(add(data, 32), mload(data)) }
    }
}

/// Answers every call with the call itself.
contract Echo {
    fallback(bytes calldata input) external returns (bytes memory) { return input; }
}

/// Uses up whatever gas it is given.
contract Spinner {
    fallback() external { while (true) {} }
}
