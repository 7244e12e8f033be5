// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {MAX_DEPTH, MIN_DEPTH} from "@semaphore-protocol/contracts/base/Constants.sol";
import {ISemaphore} from "@semaphore-protocol/contracts/interfaces/ISemaphore.sol";
import {ISemaphoreVerifier} from "@semaphore-protocol/contracts/interfaces/ISemaphoreVerifier.sol";

/// What a record's hook implements. Anyone can name any hook, so it must check the caller and the resource.
interface ISettleHook {
    function afterSettle(bytes32 resource, address account) external;
}

/// One service's schemas, manifests and groups, where everyone sees the same and nothing can be taken back.
/// The contract cannot tell whether they are true: `postern audit` holds them against what the service shows.
/// It holds no money and cannot be upgraded. Nothing is `immutable`, so every deployment has the same code.
contract Registry {
    struct SchemaAnchor { bytes32 schemaId; string cid; }
    struct ManifestAnchor { string publisher; bytes32 schemaId; uint64 sequence; string cid; }
    struct GroupAnchor { bytes32 resource; uint64 size; uint256 root; bool onChain; address hook; }
    struct Batch { SchemaAnchor[] schemas; ManifestAnchor[] manifests; GroupAnchor[] groups; }

    struct Manifest { uint64 sequence; string cid; }
    struct Group { uint64 size; bool onChain; address hook; uint256 root; }
    /// ERC-8257's description of what a predicate asks for.
    struct Requirement { bytes4 kind; bytes data; string label; }

    event SchemaAnchored(bytes32 indexed schemaId, string cid);
    event ManifestAnchored(bytes32 indexed schemaId, string publisher, uint64 sequence, string cid);
    event GroupAnchored(bytes32 indexed resource, uint64 size, uint256 root, bool onChain, address hook);
    event Settled(bytes32 indexed resource, address indexed account, uint256 nullifier, bool hookFailed);
    event KeysChanged(address owner, address writer);

    error NotAllowed();
    error OutsideField();
    error NotOnChain();
    error UnknownRoot();
    error WrongScope();
    error WrongAccount();
    error AlreadySettled();
    error InvalidProof();
    error TooLittleGas();
    error Reentered();

    /// The order of the proofs' field. `x` and `x + FIELD` are one number to a proof, and two to a mapping.
    uint256 private constant FIELD = 21888242871839275222246405745257275088548364400416034343698204186575808495617;
    uint256 public constant HOOK_GAS = 500_000;

    ISemaphoreVerifier public verifier;
    /// Where readers begin to look for events. It is given, since Arbitrum's `block.number` is Ethereum's.
    uint64 public firstBlock;
    address public owner;
    address public writer;
    /// How many anchor events there have been, so that a reader knows when it has them all.
    uint64 public anchorCount;

    mapping(bytes32 schemaId => string cid) public schemaOf;
    mapping(string publisher => mapping(bytes32 schemaId => Manifest)) private manifests;
    mapping(bytes32 resource => Group) private groups;
    /// Roots never expire. They are kept only for records that can be settled; the events have the others.
    mapping(bytes32 resource => mapping(uint256 root => bool)) private roots;
    mapping(uint256 nullifier => bool) public isSpent;
    mapping(address account => mapping(bytes32 resource => bool)) public isSettled;
    bool private transient settling;

    constructor(ISemaphoreVerifier verifier_, address owner_, address writer_, uint64 firstBlock_) {
        (verifier, owner, writer, firstBlock) = (verifier_, owner_, writer_, firstBlock_);
        emit KeysChanged(owner_, writer_);
    }

    /// All that the owner can do: replace the key that writes, and hand the ownership on.
    function setKeys(address owner_, address writer_) external {
        require(msg.sender == owner, NotAllowed());
        (owner, writer) = (owner_, writer_);
        emit KeysChanged(owner_, writer_);
    }

    // Anchoring

    /// Writes what is new and passes over the rest, so a batch may come twice or late.
    function anchor(Batch calldata batch) external {
        require(msg.sender == writer, NotAllowed());
        uint64 count = anchorCount;
        for (uint256 i; i < batch.schemas.length; i++) {
            SchemaAnchor calldata next = batch.schemas[i];
            if (!isNew(next)) continue;
            schemaOf[next.schemaId] = next.cid;
            emit SchemaAnchored(next.schemaId, next.cid);
            count++;
        }
        for (uint256 i; i < batch.manifests.length; i++) {
            ManifestAnchor calldata next = batch.manifests[i];
            if (!isNew(next)) continue;
            manifests[next.publisher][next.schemaId] = Manifest(next.sequence, next.cid);
            emit ManifestAnchored(next.schemaId, next.publisher, next.sequence, next.cid);
            count++;
        }
        for (uint256 i; i < batch.groups.length; i++) {
            GroupAnchor calldata next = batch.groups[i];
            if (!isNew(next)) continue;
            require(next.root < FIELD, OutsideField());
            Group storage group = groups[next.resource];
            if (group.size == 0) (group.onChain, group.hook) = (next.onChain, next.hook);
            (group.size, group.root) = (next.size, next.root);
            if (group.onChain) roots[next.resource][next.root] = true;
            emit GroupAnchored(next.resource, next.size, next.root, group.onChain, group.hook);
            count++;
        }
        anchorCount = count;
    }

    /// For each entry of a batch, in order, whether `anchor` would write it.
    function lacks(Batch calldata batch) external view returns (bool[] memory lacking) {
        lacking = new bool[](batch.schemas.length + batch.manifests.length + batch.groups.length);
        uint256 n;
        for (uint256 i; i < batch.schemas.length; i++) lacking[n++] = isNew(batch.schemas[i]);
        for (uint256 i; i < batch.manifests.length; i++) lacking[n++] = isNew(batch.manifests[i]);
        for (uint256 i; i < batch.groups.length; i++) lacking[n++] = isNew(batch.groups[i]);
    }

    function isNew(SchemaAnchor calldata next) private view returns (bool) {
        return bytes(schemaOf[next.schemaId]).length == 0;
    }

    function isNew(ManifestAnchor calldata next) private view returns (bool) {
        return next.sequence > manifests[next.publisher][next.schemaId].sequence;
    }

    function isNew(GroupAnchor calldata next) private view returns (bool) {
        return next.size > groups[next.resource].size;
    }

    function manifestOf(string calldata publisherDID, bytes32 schemaId) external view returns (string memory cid) {
        return manifests[publisherDID][schemaId].cid;
    }

    function groupOf(bytes32 resource) external view returns (uint256 size, uint256 root) {
        return (groups[resource].size, groups[resource].root);
    }

    /// Both are fixed by the group's first anchor.
    function hookOf(bytes32 resource) external view returns (bool onChain, address hook) {
        return (groups[resource].onChain, groups[resource].hook);
    }

    // Settling

    /// Shows that `account` was named by one of the record's buyers, without telling which. Anyone may send it.
    function settle(bytes32 resource, address account, ISemaphore.SemaphoreProof calldata proof) external {
        require(!settling, Reentered());
        Group storage group = groups[resource];
        require(group.onChain, NotOnChain());
        require(proof.nullifier < FIELD && proof.merkleTreeRoot < FIELD, OutsideField());
        require(roots[resource][proof.merkleTreeRoot], UnknownRoot());
        bytes32 scope = keccak256(abi.encode("postern/settle/1", block.chainid, address(this), resource));
        require(proof.scope == uint256(scope), WrongScope());
        require(proof.message == uint160(account), WrongAccount());
        require(!isSpent[proof.nullifier], AlreadySettled());
        require(verifies(proof), InvalidProof());

        isSpent[proof.nullifier] = true;
        isSettled[account][resource] = true;
        bool hookFailed = group.hook != address(0) && !callHook(group.hook, resource, account);
        emit Settled(resource, account, proof.nullifier, hookFailed);
    }

    function verifies(ISemaphore.SemaphoreProof calldata proof) private view returns (bool) {
        // At any other depth the verifier would take whatever lies beside its keys for a key.
        if (proof.merkleTreeDepth < MIN_DEPTH || proof.merkleTreeDepth > MAX_DEPTH) return false;
        uint256[8] calldata p = proof.points;
        uint256[4] memory signals = [proof.merkleTreeRoot, proof.nullifier, toField(proof.message), toField(proof.scope)];
        return verifier.verifyProof([p[0], p[1]], [[p[2], p[3]], [p[4], p[5]]], [p[6], p[7]], signals, proof.merkleTreeDepth);
    }

    /// As Semaphore's prover does it.
    function toField(uint256 value) private pure returns (uint256) {
        return uint256(keccak256(abi.encode(value))) >> 8;
    }

    /// The hook gets exactly HOOK_GAS, and nothing that it returns is copied.
    function callHook(address hook, bytes32 resource, address account) private returns (bool succeeded) {
        bytes memory data = abi.encodeCall(ISettleHook.afterSettle, (resource, account));
        settling = true;
        // A call passes on 63/64 of what is left at most. With less, a sender could spend another's proof and
        // have its hook run dry. The rest is for the call itself and for what follows it.
        require(gasleft() >= (HOOK_GAS * 64) / 63 + 20_000, TooLittleGas());
        assembly ("memory-safe") {
            succeeded := call(HOOK_GAS, hook, 0, add(data, 32), mload(data), 0, 0)
        }
        settling = false;
    }

    // ERC-8257: the Registry as an access predicate, whose `id` is a resource

    function hasAccess(uint256 id, address account, bytes calldata) external view returns (bool) {
        return isSettled[account][bytes32(id)];
    }

    function name() external pure returns (string memory) {
        return "PosternRegistry";
    }

    /// One requirement, whose kind is the selector of `settle`. The logic is 0, for "and".
    function getRequirements(uint256 id) external view returns (Requirement[] memory requirements, uint8) {
        requirements = new Requirement[](1);
        requirements[0] = Requirement(this.settle.selector, abi.encode(address(this), id), "Buy the record, and settle it");
        return (requirements, 0);
    }

    function supportsInterface(bytes4 id) external pure returns (bool) {
        bytes4 predicate = this.hasAccess.selector ^ this.name.selector ^ this.getRequirements.selector;
        return id == predicate || id == this.supportsInterface.selector;
    }
}
